/* probSAT for 3-SAT (Balint and Schoening 2012), with breaks counted when they are needed.
   probsat FILE VARIABLES CLAUSES MOST_FLIPS SEED prints the flips, the seconds and the broken clauses.
   FILE holds three 32-bit literals for each clause: twice the variable, plus one if it must be true. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t counter;

static inline double draw(void) {
    uint64_t z = counter += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return ((z ^ z >> 31) >> 11) * 0x1p-53;
}

int main(int argc, char **argv) {
    if (argc != 6) return 2;
    int n = atoi(argv[2]), m = atoi(argv[3]), count = 0;
    long most = atol(argv[4]), flips = 0;
    counter = atol(argv[5]) * 7919;
    int *literals = malloc(12 * m), *starts = calloc(2 * n + 2, 4), *clauses = malloc(12 * m);
    int *broken = malloc(4 * m), *places = malloc(4 * m);
    unsigned char *value = malloc(n), *true_in = calloc(m, 1);
    FILE *file = fopen(argv[1], "rb");
    if (!file || fread(literals, 12, m, file) != (size_t)m) return 1;
    for (int k = 0; k < 3 * m; k++) starts[literals[k] + 2]++;
    for (int k = 0; k < 2 * n; k++) starts[k + 2] += starts[k + 1];
    for (int k = 0; k < 3 * m; k++) clauses[starts[literals[k] + 1]++] = k / 3;
    for (int v = 0; v < n; v++) value[v] = draw() < 0.5;
    for (int k = 0; k < 3 * m; k++) true_in[k / 3] += value[literals[k] >> 1] == (literals[k] & 1);
    for (int c = 0; c < m; c++)
        if (!true_in[c]) broken[places[c] = count++] = c;
    double chances[256];
    for (int k = 0; k < 256; k++) chances[k] = pow(0.9 + k, -2.06);

    struct timespec began, ended;
    clock_gettime(CLOCK_MONOTONIC, &began);
    for (; count && flips < most; flips++) {
        int *own = literals + 3 * broken[(int)(draw() * count)];
        double bounds[3], total = 0;
        for (int k = 0; k < 3; k++) {
            int breaks = 0, now_true = own[k] ^ 1;
            for (int at = starts[now_true]; at < starts[now_true + 1]; at++) breaks += true_in[clauses[at]] == 1;
            bounds[k] = total += chances[breaks];
        }
        double luck = draw() * total;
        int chosen = own[(luck >= bounds[0]) + (luck >= bounds[1])];
        value[chosen >> 1] ^= 1;
        for (int at = starts[chosen]; at < starts[chosen + 1]; at++)
            if (true_in[clauses[at]]++ == 0) {
                int last = broken[--count];
                broken[places[last] = places[clauses[at]]] = last;
            }
        for (int at = starts[chosen ^ 1]; at < starts[(chosen ^ 1) + 1]; at++)
            if (--true_in[clauses[at]] == 0) broken[places[clauses[at]] = count++] = clauses[at];
    }
    clock_gettime(CLOCK_MONOTONIC, &ended);
    printf("%ld %f %d\n", flips, ended.tv_sec - began.tv_sec + 1e-9 * (ended.tv_nsec - began.tv_nsec), count);
    return 0;
}
