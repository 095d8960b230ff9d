#pragma once

// Has V8 collect and shrink its heap, and gives freed pages back to the kernel. JS thread only.
void ReleaseMemory();
