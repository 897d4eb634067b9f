#include <stdio.h>
#include "sqlite3.h"
static int row(void *unused, int n, char **values, char **names) { return puts(values[0]) < 0; }
int main(void) {
  sqlite3 *db;
  return sqlite3_open(":memory:", &db) || sqlite3_exec(db,
    "with recursive n(x) as (select 1 union all select x+1 from n where x<1000) select sum(x) from n", row, 0, 0);
}
