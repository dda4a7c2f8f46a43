/* A user's code. Usage: newton STYLE < nodes. Reads one node a line and prints x, y, coefficient, z,
   value for sqrt|x|. STYLE is a printf format, or "raw". REAL picks the type; GSL uses that library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>
#ifdef GSL
#include <gsl/gsl_poly.h>
#endif
#ifndef REAL
#define REAL double
#endif

static REAL x[4000], y[4000], a[4000];

int main(int argc, char **argv) {
    char line[200], *rest;
    int n = 0, raw = argc > 1 && !strcmp(argv[1], "raw");
    for (; fgets(line, sizeof line, stdin); n++) { /* a second number on the line is the sample */
        x[n] = strtold(line, &rest);
        y[n] = *rest == ' ' ? strtold(rest, NULL) : sqrt(fabs(x[n]));
    }
#ifdef GSL
    gsl_poly_dd_init(a, x, y, n);
#else
    for (int j = 0; j < n; j++) {
        REAL sum = 0, basis = 1;
        for (int k = 0; k < j; k++) sum += a[k] * basis, basis *= x[j] - x[k];
        a[j] = (y[j] - sum) / basis;
    }
#endif
    if (argc > 2) a[atoi(argv[2])] += 0.01;
    if (!raw) puts("x y coefficient z value");
    for (int j = 0; j < n; j++) {
        REAL z = -2 + 4 * (j + (REAL)0.3) / n, p = a[n - 1];
#ifdef GSL
        p = gsl_poly_dd_eval(a, x, n, z);
#else
        for (int k = n - 2; k >= 0; k--) p = p * (z - x[k]) + a[k];
#endif
        REAL row[5] = {x[j], y[j], a[j], z, p};
        if (raw) fwrite(row, sizeof *row, 5, stdout);
        else for (int i = 0; i < 5; i++) printf(argv[1], row[i]), putchar(i < 4 ? ' ' : '\n');
    }
    return 0;
}
