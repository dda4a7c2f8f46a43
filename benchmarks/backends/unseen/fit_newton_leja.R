# This script fits Fast Leja interpolants to two functions, saves the fits as RDS and prints their errors.
fastLeja <- function(n) {
    x <- c(2, -2)
    for (k in 3:n) {
        s <- sort(x)
        mid <- s[-1] - diff(s) / 2
        x[k] <- mid[which.max(rowSums(log(abs(outer(mid, x, "-")))))]
    }
    x
}

fitNewton <- function(f, n) {
    x <- fastLeja(n)
    d <- f(x)
    a <- d[1]
    for (j in seq_len(n - 1)) {
        d <- diff(d) / diff(x, lag = j)
        a[j + 1] <- d[1]
    }
    xout <- seq(-2, 2, length.out = 2 * n + 1)
    fitted <- Reduce(function(p, k) p * (xout - x[k]) + a[k], n:1, 0)
    res <- abs(f(xout) - fitted)
    trap <- function(y) mean(y[-1] + y[-length(y)]) / 2
    list(n = n, nodes = x, coefficients = a, values = data.frame(x = xout, fitted),
         errors = c(L1 = trap(res), L2 = sqrt(trap(res^2)), sup = max(res)))
}

sizes <- c(9, 17, 33, 65, 129)
targets <- list(Runge = function(x) 1 / (1 + 6.25 * x^2), Heaviside = function(x) ifelse(x > 0, 1, 0))
fits <- lapply(targets, function(f) setNames(lapply(sizes, fitNewton, f = f), paste0("n", sizes)))
saveRDS(fits, "fast_leja_fits.rds")

cat("Errors of Newton interpolation on Fast Leja points\n\n")
print(lapply(fits, function(byN) {
    data.frame(n = sizes, t(sapply(byN, `[[`, "errors")), row.names = NULL)
}))
