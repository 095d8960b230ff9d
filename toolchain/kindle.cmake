# Cross-compiles for a Kindle: ARMv7 hard-float with nothing that a Cortex-A8 or A9 lacks
# (no VFPv4, no hardware divide). KINDLE_CROSS is the compiler's path up to "gcc".
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR arm)

set(KINDLE_CROSS arm-linux-gnueabihf- CACHE STRING "Prefix of the cross compiler")
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES KINDLE_CROSS)
set(CMAKE_C_COMPILER ${KINDLE_CROSS}gcc)
set(CMAKE_CXX_COMPILER ${KINDLE_CROSS}g++)

# Not CMAKE_CXX_FLAGS_INIT, which cmake-js overrides.
add_compile_options(-march=armv7-a -mtune=cortex-a9 -mfpu=vfpv3-d16 -mfloat-abi=hard -mthumb)
