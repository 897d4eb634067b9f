/* What SQLite needs where there is no operating system. Its databases are then only in memory. */
#include <string.h>
#include "sqlite3.h"
static int no_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *granted) {
  return SQLITE_CANTOPEN;
}
static int no_randomness(sqlite3_vfs *vfs, int size, char *bytes) {
  memset(bytes, 0, size);
  return size;
}
static sqlite3_vfs bare = {.iVersion = 1, .mxPathname = 64, .zName = "bare", .xOpen = no_file, .xRandomness = no_randomness};
int sqlite3_os_init(void) { return sqlite3_vfs_register(&bare, 1); }
int sqlite3_os_end(void) { return SQLITE_OK; }
