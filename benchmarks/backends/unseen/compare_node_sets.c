// This program compares interpolation errors on Fast Leja and Chebyshev nodes and saves them in errors.csv.
#include <math.h>
#include <stdio.h>

enum { CAP = 300 };

static double testfun(int id, double x) {
  switch (id) {
    case 1: return 1 / (1 + 6.25 * x * x);
    case 2: return x > 0;
    case 3: return x - floor(x);
    default: return sqrt(fabs(x));
  }
}

// Index of the candidate with the largest multiplicative distance from x[0..k-1].
static int farthest(const double *cand, int m, const double *x, int k) {
  int best = 0;
  long double top = -1;
  for (int i = 0; i < m; ++i) {
    long double p = 1;
    for (int j = 0; j < k; ++j) p *= fabsl((long double)cand[i] - x[j]);
    if (p > top) top = p, best = i;
  }
  return best;
}

static void chebyshev(int n, double *x) {
  double pool[CAP];
  for (int k = 1; k <= n; ++k) pool[k - 1] = 2 * cos((2 * k - 1) * M_PI / (2 * n));
  for (int k = 0; k < n; ++k) {
    int b = farthest(pool, n - k, x, k);
    x[k] = pool[b];
    pool[b] = pool[n - k - 1];
  }
}

static void fastleja(int n, double *x) {
  double s[CAP] = {-2, 2}, mid[CAP];  // s holds the nodes in ascending order
  x[0] = 2, x[1] = -2;
  for (int k = 2; k < n; ++k) {
    for (int i = 0; i < k - 1; ++i) mid[i] = (s[i] + s[i + 1]) / 2;
    int b = farthest(mid, k - 1, x, k);
    for (int i = k; i > b + 1; --i) s[i] = s[i - 1];
    x[k] = s[b + 1] = mid[b];
  }
}

int main(void) {
  const int sizes[] = {10, 30, 100, 200, 300};
  FILE *out = fopen("errors.csv", "w");
  if (!out) return perror("errors.csv"), 1;
  fputs("nodes,func,n,err_max,err_l2,err_l1\n", out);
  for (int cheb = 0; cheb < 2; ++cheb)
    for (int id = 1; id <= 4; ++id)
      for (int s = 0; s < 5; ++s) {
        int n = sizes[s], m = 2 * n;
        double x[CAP] = {0}, a[CAP], emax = 0, s1 = 0, s2 = 0;
        (cheb ? chebyshev : fastleja)(n, x);
        for (int i = 0; i < n; ++i) a[i] = testfun(id, x[i]);
        for (int k = 0; k < n; ++k)
          for (int i = k + 1; i < n; ++i) a[i] = (a[i] - a[k]) / (x[i] - x[k]);
        for (int i = 0; i <= m; ++i) {
          double t = 4.0 * i / m - 2, p = 0, w = (i % m ? 1.0 : 0.5) / m;
          for (int k = n; k-- > 0;) p = p * (t - x[k]) + a[k];
          double e = fabs(testfun(id, t) - p);
          emax = fmax(emax, e), s1 += w * e, s2 += w * e * e;
        }
        fprintf(out, "%s,f%d,%d,%.17g,%.17g,%.17g\n", cheb ? "cheb" : "FL", id, n, emax, sqrt(s2), s1);
      }
  return fclose(out) != 0;
}
