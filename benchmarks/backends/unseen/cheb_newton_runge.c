/* This program saves Leja-ordered Chebyshev nodes, Newton coefficients and values for Runge's function. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double f(double x)
{
    return 1.0 / (1.0 + 6.25 * x * x);
}

static FILE *create(const char *stem, int n)
{
    char path[64];
    snprintf(path, sizeof path, "runge_cheb_%s_%03d.dat", stem, n);
    FILE *fp = fopen(path, "w");
    if (!fp) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    fprintf(fp, "# f(x) = 1/(1+6.25x^2), Leja-ordered Chebyshev nodes, n = %d\n", n);
    return fp;
}

static void run(int n)
{
    const double pi = acos(-1.0);
    double x[n], c[n];

    for (int k = 0; k < n; k++)
        x[k] = 2.0 * cos((2 * k + 1) * pi / (2 * n));
    for (int j = 1; j < n; j++) { /* x[0] is already the largest node */
        int arg = j;
        long double top = 0.0L;
        for (int l = j; l < n; l++) {
            long double d = 1.0L;
            for (int k = 0; k < j; k++)
                d *= fabsl((long double)x[l] - x[k]);
            if (d > top) {
                top = d;
                arg = l;
            }
        }
        double tmp = x[j];
        x[j] = x[arg];
        x[arg] = tmp;
    }
    for (int k = 0; k < n; k++)
        c[k] = f(x[k]);
    for (int j = 1; j < n; j++)
        for (int k = n - 1; k >= j; k--)
            c[k] = (c[k] - c[k - 1]) / (x[k] - x[k - j]);

    FILE *fp = create("coef", n);
    fprintf(fp, "# k  x_k  a_k\n");
    for (int k = 0; k < n; k++)
        fprintf(fp, "%3d % .17e % .17e\n", k, x[k], c[k]);
    fclose(fp);

    fp = create("eval", n);
    fprintf(fp, "# x  p(x)  f(x)\n");
    for (int i = 0; i <= 2 * n; i++) {
        double t = -2.0 + 4.0 * i / (2 * n), p = 0.0;
        for (int k = n - 1; k >= 0; k--)
            p = c[k] + (t - x[k]) * p;
        fprintf(fp, "% .17e % .17e % .17e\n", t, p, f(t));
    }
    fclose(fp);
}

int main(void)
{
    for (int n = 20; n <= 160; n *= 2)
        run(n);
    return 0;
}
