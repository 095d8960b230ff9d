# The ARM build, run by scripts/build-arm.ts through cmake-js and toolchain/kindle.cmake.
cmake_minimum_required(VERSION 3.16)
project(kindle_mqtt C CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_SKIP_RPATH ON) # The launcher alone decides which liblipc is loaded.
add_compile_options(-O2 -Wall -Wextra -Werror -Wno-psabi -pthread)
# nodelete: library threads outlive a worker that ends, so their code must stay mapped.
add_link_options(-s -pthread -Wl,-z,nodelete -Wl,-z,lazy)
include_directories(include)

# Only to link against and for tests; it never enters a bundle.
file(GLOB stand_in_sources CONFIGURE_DEPENDS stand-in/*.cc)
add_library(lipc SHARED ${stand_in_sources})

function(add_addon folder name)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc ${folder}/*.c)
  add_library(${folder} MODULE ${sources})
  set_target_properties(${folder} PROPERTIES PREFIX "" OUTPUT_NAME ${name} SUFFIX .node)
  target_include_directories(${folder} SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(${folder} PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
endfunction()

add_addon(addon lipc)
target_link_libraries(addon PRIVATE lipc ${CMAKE_DL_LIBS})

# scripts/build-sqlite.ts fills out/sqlite/.
add_addon(sqlite sqlite)
target_include_directories(sqlite SYSTEM PRIVATE ../out/sqlite)
target_link_libraries(sqlite PRIVATE ${PROJECT_SOURCE_DIR}/../out/sqlite/arm.o)
target_link_options(sqlite PRIVATE -Wl,--gc-sections)

# Only for the simulated Kindle of the boot test; it never enters a bundle.
add_addon(simulator shm)

add_library(compat SHARED compat/compat.c)
