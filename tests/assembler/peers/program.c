/* A little of everything that makes a compiler choose other instructions. */
extern int report(const char *text, long long value);
int table[64] = {1, -2, 3};
static short halves[100];
static const char *const names[] = {"zero", "one", "two"};

static int sorted(int *values, unsigned count) {
    for (unsigned i = 1; i < count; i++)
        for (unsigned j = i; j > 0 && values[j - 1] > values[j]; j--) {
            int held = values[j];
            values[j] = values[j - 1];
            values[j - 1] = held;
        }
    return values[0];
}

int choose(unsigned char kind, signed char small, long long wide) {
    switch (kind) {
    case 0: return report(names[small], wide << 7);
    case 1: return sorted(table, small) ^ 0x12345678;
    case 2: return halves[small]++ >= small;
    case 3: return wide / small > -5000;
    case 4: return ~small | (unsigned)wide >> kind;
    case 5: return report("product", wide * small) != 0;
    default: return -small;
    }
}

int total(int (*each)(int)) {
    int large[1000], sum = 0;
    for (int i = 0; i < 1000; i++) large[i] = table[i & 63] * i;
    sorted(large, 1000);
    return each(sum + large[500]);
}
