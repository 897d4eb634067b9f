// A little of everything that an object can hold.
struct Shape {
  virtual int area() { return 1; }
};
inline int &count() {
  static int value;
  return value;
}
thread_local int depth = 3;
extern thread_local int far;
extern int imported;
extern "C" int helper(const char *, double);
extern "C" int chosen() __attribute__((ifunc("choose")));
extern "C" void *choose() { return (void *)count; }
__attribute__((constructor(200))) static void first() { count()++; }
__attribute__((section("listed"), used)) static int (*entry)(const char *, double) = helper;
extern char __start_listed[];
__asm__(".comm tentative, 8, 8");
extern "C" int _start() {
  try {
    throw Shape();
  } catch (Shape &shape) {
    return shape.area() + helper("text", 2.5) + depth + far + imported + chosen() + *__start_listed;
  }
}
