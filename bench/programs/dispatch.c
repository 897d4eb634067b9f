/* A stack machine with a jump table, which calls its built-in functions through pointers. It needs no
   multiplication and no library, and exits with a checksum. */
enum { PUSH, LOAD, STORE, ADD, SUBTRACT, XOR, AND, LESS, DUPLICATE, DROP, JUMP, JUMP_IF, APPLY, CALL, RETURN, HALT };

static unsigned scramble(unsigned x) { x ^= x << 13; x ^= x >> 17; return x ^ x << 5; }
static unsigned swap_halves(unsigned x) { return x << 16 | x >> 16; }
static unsigned triple(unsigned x) { return (x << 1) + x + 1; }
static unsigned count_bits(unsigned x) { unsigned n = 0; for (x &= 0xff; x; x &= x - 1) n++; return n; }
unsigned (*functions[])(unsigned) = {scramble, swap_halves, triple, count_bits};

/* Variable 0 counts rounds, 1 is the state of a generator, and 2 is the sum. */
int code[] = {
    /*  0 */ PUSH, 88172645, STORE, 1,
    /*  4 */ LOAD, 1, PUSH, 0, APPLY, DUPLICATE, STORE, 1,
    /* 12 */ LOAD, 0, PUSH, 3, AND, APPLY, CALL, 37,
    /* 20 */ LOAD, 0, PUSH, 1, ADD, DUPLICATE, STORE, 0, PUSH, 1500000, LESS, JUMP_IF, 4,
    /* 33 */ LOAD, 2, HALT, HALT,
    /* 37 */ LOAD, 0, PUSH, 4, AND, JUMP_IF, 49, LOAD, 2, ADD, JUMP, 55,
    /* 49 */ LOAD, 2, XOR, PUSH, 7, SUBTRACT,
    /* 55 */ DUPLICATE, STORE, 2, DROP, RETURN,
};

int main(void) {
    static unsigned stack[16], variables[3];
    static const int *returns[4];
    unsigned *top = stack;
    const int *pc = code, **call = returns;
    for (;;) {
        switch (*pc++) {
        case PUSH: *++top = *pc++; break;
        case LOAD: *++top = variables[*pc++]; break;
        case STORE: variables[*pc++] = *top--; break;
        case ADD: top--; top[0] += top[1]; break;
        case SUBTRACT: top--; top[0] -= top[1]; break;
        case XOR: top--; top[0] ^= top[1]; break;
        case AND: top--; top[0] &= top[1]; break;
        case LESS: top--; top[0] = top[0] < top[1]; break;
        case DUPLICATE: top++; top[0] = top[-1]; break;
        case DROP: top--; break;
        case JUMP: pc = code + *pc; break;
        case JUMP_IF: pc = *top-- ? code + *pc : pc + 1; break;
        case APPLY: top--; top[0] = functions[top[1]](top[0]); break;
        case CALL: *call++ = pc + 1; pc = code + *pc; break;
        case RETURN: pc = *--call; break;
        default: return *top % 128;
        }
    }
}
