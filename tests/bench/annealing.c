/* Simulated annealing with uniform 2-opt moves, as one would write it by hand.
   Usage: annealing MATRIX_FILE N STEPS HOT COLD SEED. Prints the best length and the seconds taken. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static uint64_t counter;

static inline double uniform(void) {
    uint64_t z = counter += 0x9E3779B97F4A7C15u;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return (int64_t)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

int main(int argc, char **argv) {
    if (argc != 7) return 2;
    int n = atoi(argv[2]);
    long steps = atol(argv[3]);
    double temperature = atof(argv[4]), cooling = pow(atof(argv[5]) / temperature, 1.0 / steps);
    counter = atol(argv[6]);
    int32_t *d = malloc(sizeof *d * n * n);
    int *tour = malloc(sizeof *tour * n), *best_tour = malloc(sizeof *tour * n);
    FILE *file = fopen(argv[1], "rb");
    if (!file || fread(d, sizeof *d, n * n, file) != (size_t)n * n) return 1;

    struct timespec began, ended;
    clock_gettime(CLOCK_MONOTONIC, &began);
    long cost = 0;
    for (int i = 0; i < n; i++) tour[i] = i, cost += d[i * n + (i + 1) % n];
    long best = cost;
    int unsaved = 1;
    for (long step = 0; step < steps; step++, temperature *= cooling) {
        double scaled = uniform() * n;
        int i = scaled, j = (scaled - i) * (n - 1);
        j += j >= i;
        int low = i < j ? i : j, high = i < j ? j : i;
        int a = tour[low], b = tour[low + 1], c = tour[high], e = tour[high + 1 < n ? high + 1 : 0];
        long delta = d[a * n + c] + d[b * n + e] - d[a * n + b] - d[c * n + e];
        if (delta > 0 && (delta >= 20 * temperature || delta >= -temperature * log(1 - uniform()))) continue;
        if (unsaved && delta >= 0) memcpy(best_tour, tour, sizeof *tour * n), unsaved = 0;
        for (low++; low < high; low++, high--) {
            int city = tour[low];
            tour[low] = tour[high], tour[high] = city;
        }
        cost += delta;
        if (cost < best) best = cost, unsaved = 1;
    }
    clock_gettime(CLOCK_MONOTONIC, &ended);
    int *result = unsaved ? tour : best_tour;
    long length = 0;
    for (int i = 0; i < n; i++) length += d[result[i] * n + result[(i + 1) % n]];
    printf("%ld %f\n", length, ended.tv_sec - began.tv_sec + 1e-9 * (ended.tv_nsec - began.tv_nsec));
    return length != best;
}
