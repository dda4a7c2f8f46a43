/* This program prints the error norms of Newton interpolation on Fast Leja points for four functions. */
#include <math.h>
#include <stdio.h>
#define NMAX 256

static double runge(double x) { return 1.0 / (1.0 + 6.25 * x * x); }
static double heaviside(double x) { return x > 0.0 ? 1.0 : 0.0; }
static double sawtooth(double x) { return x - floor(x); }
static double sqrtabs(double x) { return sqrt(fabs(x)); }

/* Each gap [lo, hi] between neighbouring nodes offers its midpoint as a candidate. */
static void fast_leja(int n, double *x)
{
    double lo[NMAX] = {-2.0}, hi[NMAX] = {2.0};
    x[0] = -2.0;
    x[1] = 2.0;
    for (int k = 2; k < n; k++) {
        int best = 0;
        long double pmax = -1.0L;
        for (int g = 0; g < k - 1; g++) {
            long double p = 1.0L, mid = 0.5 * (lo[g] + hi[g]);
            for (int j = 0; j < k; j++) p *= fabsl(mid - x[j]);
            if (p > pmax) { pmax = p; best = g; }
        }
        x[k] = 0.5 * (lo[best] + hi[best]);
        lo[k - 1] = x[k];
        hi[k - 1] = hi[best];
        hi[best] = x[k];
    }
}

int main(void)
{
    double (*f[])(double) = {runge, heaviside, sawtooth, sqrtabs};
    const char *name[] = {"Runge", "Heaviside", "Sawtooth", "sqrt(|x|)"};
    double x[NMAX], a[NMAX];

    fast_leja(NMAX, x);
    puts("Newton interpolation on Fast Leja points, interval [-2,2]");
    for (int q = 0; q < 4; q++) {
        printf("\nf%d: %s\n%5s %15s %15s %15s\n", q + 1, name[q], "n", "L1", "L2", "Linf");
        for (int n = 8; n <= NMAX; n *= 2) {
            double l1 = 0.0, l2 = 0.0, linf = 0.0;
            for (int j = 0; j < n; j++) {
                a[j] = f[q](x[j]);
                for (int k = 0; k < j; k++) a[j] = (a[j] - a[k]) / (x[j] - x[k]);
            }
            for (int i = 0; i <= 2 * n; i++) {
                double t = -2.0 + 2.0 * i / n, p = a[n - 1];
                for (int k = n - 2; k >= 0; k--) p = p * (t - x[k]) + a[k];
                double e = fabs(p - f[q](t)), w = (i == 0 || i == 2 * n) ? 0.5 : 1.0;
                l1 += w * e;
                l2 += w * e * e;
                linf = fmax(linf, e);
            }
            printf("%5d %15.6e %15.6e %15.6e\n", n, l1 / (2 * n), sqrt(l2 / (2 * n)), linf);
        }
    }
    return 0;
}
