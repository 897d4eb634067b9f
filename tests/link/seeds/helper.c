__thread int far;
int imported = 2;
int helper(const char *text, double scale) { return *text * scale; }
