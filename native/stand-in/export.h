#pragma once

// Marks a function of liblipc's interface. The build hides all other symbols.
#define EXPORT extern "C" __attribute__((visibility("default")))
