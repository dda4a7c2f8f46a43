/* The paper in C. It writes errors.txt, coefficients.txt and values.txt to the current folder.
   Build it with cc newton.c -lm, or with -DLONG for long double. */
#include <stdio.h>
#include <tgmath.h>

#ifdef LONG
typedef long double real;
#define FORMAT " %.21Lg"
#else
typedef double real;
#define FORMAT " %.17g"
#endif
#define MOST 400

static const char *names[] = {"runge", "step", "saw", "sqrt"};

static real f(int which, real x) {
    switch (which) {
    case 0: return 1 / (1 + 6.25 * x * x);
    case 1: return x > 0;
    case 2: return x - floor(x);
    default: return sqrt(fabs(x));
    }
}

static real product(real point, const real *x, int count) {
    real p = 1;
    for (int j = 0; j < count; j++) p *= fabs(point - x[j]);
    return p;
}

static void fast_leja(int n, real *x) {
    real candidate[MOST] = {1, -1}, half[MOST] = {1, 1}, p[MOST] = {3, 3};
    x[0] = -2, x[1] = 2, x[2] = 0;
    for (int k = 3; k < n; k++) {
        int count = k - 1, best = 0;
        for (int i = 1; i < count; i++)
            if (p[i] > p[best]) best = i;
        x[k] = candidate[best];
        for (int i = 0; i < count; i++) p[i] *= fabs(candidate[i] - x[k]);
        half[count] = half[best] /= 2;
        candidate[best] = x[k] - half[best];
        candidate[count] = x[k] + half[best];
        p[best] = product(candidate[best], x, k + 1);
        p[count] = product(candidate[count], x, k + 1);
    }
}

static void swap(real *v, int i, int j) {
    real t = v[i];
    v[i] = v[j], v[j] = t;
}

static void chebyshev(int n, real *x) {
    real p[MOST], pi = acos((real)-1);
    for (int j = 0; j < n; j++) x[j] = 2 * cos((j + 0.5) * pi / n), p[j] = 1;
    for (int k = 1; k < n; k++) {
        int best = k;
        for (int j = k; j < n; j++) p[j] *= fabs(x[j] - x[k - 1]);
        for (int j = k; j < n; j++)
            if (p[j] > p[best]) best = j;
        swap(x, k, best);
        swap(p, k, best);
    }
}

static void divided_differences(int n, const real *x, real *a) {
    for (int k = 1; k < n; k++)
        for (int j = n - 1; j >= k; j--) a[j] = (a[j] - a[j - 1]) / (x[j] - x[j - k]);
}

static real horner(int n, const real *x, const real *a, real z) {
    real p = a[n - 1];
    for (int k = n - 2; k >= 0; k--) p = p * (z - x[k]) + a[k];
    return p;
}

int main(void) {
    const int sizes[] = {10, 11, 20, 40, 81, 160, 320};
    FILE *errors = fopen("errors.txt", "w"), *table = fopen("coefficients.txt", "w");
    FILE *values = fopen("values.txt", "w");
    if (!errors || !table || !values) return 1;
    fputs("f nodes N L1 L2 Linf\n", errors);
    fputs("f nodes N x y coefficient\n", table);
    fputs("f nodes N z p\n", values);
    for (int family = 0; family < 2; family++)
        for (int size = 0; size < 7; size++)
            for (int which = 0; which < 4; which++) {
                int n = sizes[size], strips = 2 * n;
                real x[MOST], a[MOST], l1 = 0, l2 = 0, linf = 0;
                char key[40];
                sprintf(key, "%s %s %d", names[which], family ? "cheb" : "FL", n);
                (family ? chebyshev : fast_leja)(n, x);
                for (int j = 0; j < n; j++) a[j] = f(which, x[j]);
                divided_differences(n, x, a);
                for (int j = 0; j < n; j++)
                    fprintf(table, "%s" FORMAT FORMAT FORMAT "\n", key, x[j], f(which, x[j]), a[j]);
                for (int i = 0; i <= strips; i++) {
                    real z = -2 + (real)4 * i / strips, p = horner(n, x, a, z);
                    real e = fabs(f(which, z) - p), weight = i == 0 || i == strips ? 0.5 : 1;
                    l1 += weight * e, l2 += weight * e * e, linf = fmax(linf, e);
                    if (n <= 40) fprintf(values, "%s" FORMAT FORMAT "\n", key, z, p);
                }
                fprintf(errors, "%s" FORMAT FORMAT FORMAT "\n", key, l1 / strips, sqrt(l2 / strips), linf);
            }
    return fclose(errors) | fclose(table) | fclose(values);
}
