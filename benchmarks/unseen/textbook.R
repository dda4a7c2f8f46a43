# Correct codes first, and then codes with one mistake each.

dd.table <- function(x, y) {
  n <- length(x)
  q <- matrix(NA, n, n)
  q[, 1] <- y
  for (j in seq_len(n - 1)) {
    i <- (j + 1):n
    q[i, j + 1] <- (q[i, j] - q[i - 1, j]) / (x[i] - x[i - j])
  }
  list(table = q, coefs = diag(q))
}

lagrange.poly <- function(x, y, x0) {
  sum(sapply(seq_along(x), function(i) y[i] * prod((x0 - x[-i]) / (x[i] - x[-i]))))
}

dd.gap <- function(x, y) {
  n <- length(x)
  for (j in seq_len(n - 1)) for (i in n:(j + 1)) y[i] <- (y[i] - y[i - 1]) / (x[i] - x[i - 1])
  y
}

dd.signif <- function(x, y) signif(dd.table(x, y)$coefs, 7)

newton.value.next <- function(a, x, t) {
  p <- rep(a[length(a)], length(t))
  for (k in rev(seq_len(length(a) - 1))) p <- p * (t - x[k + 1]) + a[k]
  p
}
