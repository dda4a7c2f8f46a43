% This script prints the errors on Chebyshev and Fast Leja nodes side by side for Runge and sqrt(|x|).
1;

function E = interp_error(f, x)
    n = length(x);
    c = f(x);
    for k = 2:n
        c(k:n) = (c(k:n) - c(k-1)) ./ (x(k:n) - x(k-1));
    end
    t = linspace(-2, 2, 2*n+1);
    y = c(n) * ones(size(t));
    for k = n-1:-1:1
        y = y .* (t - x(k)) + c(k);
    end
    r = abs(y - f(t));
    E = [max(r), sqrt(trapz(r.^2) / (2*n)), trapz(r) / (2*n)];
end

ns = [10 25 50 100 150 250];
fl = [2 -2];
for k = 3:max(ns)
    m = conv(sort(fl), [0.5 0.5], 'valid');
    [~, j] = max(prod(abs(m - fl(:))));
    fl(k) = m(j);
end

cases = {'Runge function 1/(1+6.25x^2)', @(x) 1 ./ (1 + 6.25*x.^2); 'sqrt(|x|)', @(x) sqrt(abs(x))};
for q = 1:size(cases, 1)
    fprintf('=== %s ===\n', cases{q, 1});
    fprintf('%4s | %-35s | %s\n', '', 'Chebyshev (Leja order)', 'Fast Leja');
    fprintf('%4s | %11s %11s %11s | %11s %11s %11s\n', 'n', 'L_inf', 'L_2', 'L_1', 'L_inf', 'L_2', 'L_1');
    for n = ns
        ch = 2 * cos((1:2:2*n-1) * pi / (2*n));
        for k = 2:n
            [~, j] = max(prod(abs(ch(k:n) - ch(1:k-1)'), 1));
            ch([k, k+j-1]) = ch([k+j-1, k]);
        end
        fprintf('%4d | %11.4e %11.4e %11.4e | %11.4e %11.4e %11.4e\n', n, ...
                interp_error(cases{q, 2}, ch), interp_error(cases{q, 2}, fl(1:n)));
    end
    fprintf('\n');
end
