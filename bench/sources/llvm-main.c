#include <stdio.h>
void *LLVMModuleCreateWithName(const char *);
char *LLVMPrintModuleToString(void *);
int main(void) { return fputs(LLVMPrintModuleToString(LLVMModuleCreateWithName("linked")), stdout) < 0; }
