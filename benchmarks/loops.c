/* The job J(n) as plain loops over MPFR: the recurrence for divided differences, then Horner's
   scheme at 2n + 1 points. Reads the nodes (binary64) from a file; prints the last coefficient and
   the three norms. It proves nothing. */
#include <stdio.h>
#include <stdlib.h>
#include <mpfr.h>

#define N MPFR_RNDN

static void sqrt_abs(mpfr_t y, const mpfr_t x) {
    mpfr_abs(y, x, N);
    mpfr_sqrt(y, y, N);
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    long n = atol(argv[2]);
    FILE *file = fopen(argv[1], "rb");
    mpfr_set_default_prec(atol(argv[3]));
    mpfr_t *x = malloc(n * sizeof *x), *a = malloc(n * sizeof *a), t, z, p, l1, l2, linf;
    if (!file || !x || !a) return 2;
    mpfr_inits(t, z, p, l1, l2, linf, (mpfr_ptr)0);
    for (long j = 0; j < n; j++) {
        double node;
        if (fread(&node, sizeof node, 1, file) != 1) return 2;
        mpfr_init_set_d(x[j], node, N);
        mpfr_init(a[j]);
        sqrt_abs(a[j], x[j]);
    }
    for (long k = 0; k < n; k++)
        for (long j = k + 1; j < n; j++) {
            mpfr_sub(t, x[j], x[k], N);
            mpfr_sub(a[j], a[j], a[k], N);
            mpfr_div(a[j], a[j], t, N);
        }
    mpfr_set_zero(l1, 1), mpfr_set_zero(l2, 1), mpfr_set_zero(linf, 1);
    for (long i = 0; i <= 2 * n; i++) {
        mpfr_set_si(z, 2 * (i - n), N);
        mpfr_div_si(z, z, n, N);
        mpfr_set(p, a[n - 1], N);
        for (long k = n - 2; k >= 0; k--) {
            mpfr_sub(t, z, x[k], N);
            mpfr_mul(p, p, t, N);
            mpfr_add(p, p, a[k], N);
        }
        sqrt_abs(t, z);
        mpfr_sub(p, p, t, N);
        mpfr_abs(p, p, N);
        mpfr_max(linf, linf, p, N);
        mpfr_div_si(t, p, (i == 0 || i == 2 * n) ? 4 * n : 2 * n, N);
        mpfr_add(l1, l1, t, N);
        mpfr_fma(l2, t, p, l2, N);
    }
    mpfr_sqrt(l2, l2, N);
    mpfr_printf("%.29Re %.29Re %.29Re %.29Re\n", a[n - 1], l1, l2, linf);
    return 0;
}
