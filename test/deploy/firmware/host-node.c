// Takes the place of the bundle's Node where a test is about the scripts: the real launcher and loader
// start it, and it hands over to this computer's Node, which needs no emulator.
#include <stdlib.h>
#include <unistd.h>

int main(int count, char** arguments) {
  (void)count;
  setenv("LD_LIBRARY_PATH", "/opt/test/lib", 1);
  return execv("/opt/test/node", arguments);
}
