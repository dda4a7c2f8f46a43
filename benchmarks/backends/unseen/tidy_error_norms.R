# This script computes three error norms for each function, node set and size and saves them as a long CSV.
test_functions <- list(
  runge = function(x) 1 / (1 + 6.25 * x^2),
  heaviside = function(x) as.numeric(x > 0),
  sawtooth = function(x) x - floor(x),
  sqrt.abs = function(x) sqrt(abs(x))
)

next_point <- function(candidates, x) {
  candidates[which.max(vapply(candidates, function(z) prod(abs(z - x)), numeric(1)))]
}

node_sets <- list(
  fast.leja = function(n) {
    x <- c(-2, 2)
    while (length(x) < n) {
      s <- sort(x)
      x <- c(x, next_point((head(s, -1) + tail(s, -1)) / 2, x))
    }
    x
  },
  chebyshev = function(n) {
    z <- 2 * cos((2 * seq_len(n) - 1) * pi / (2 * n))
    x <- z[1]
    while (length(x) < n) x <- c(x, next_point(setdiff(z, x), x))
    x
  }
)

error_norms <- function(f, x) {
  n <- length(x)
  a <- f(x)
  for (k in 2:n) a[k:n] <- (a[k:n] - a[k - 1]) / (x[k:n] - x[k - 1])
  grid <- 2 * (-n:n) / n
  p <- 0
  for (k in n:1) p <- p * (grid - x[k]) + a[k]
  e <- abs(p - f(grid))
  w <- c(0.5, rep(1, 2 * n - 1), 0.5)
  c(L1 = weighted.mean(e, w), L2 = sqrt(weighted.mean(e^2, w)), Linf = max(e))
}

results <- NULL
for (set in names(node_sets)) {
  for (n in c(20, 40, 80, 160, 300)) {
    x <- node_sets[[set]](n)
    for (fun in names(test_functions)) {
      e <- error_norms(test_functions[[fun]], x)
      results <- rbind(results, data.frame(fun, node.set = set, n, norm = names(e), error = unname(e)))
    }
  }
}
write.csv(results, "error_norms.csv")
