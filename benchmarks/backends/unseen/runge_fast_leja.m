# This script interpolates the Runge function on Fast Leja points and saves nodes, coefficients and errors.
f = @(x) 1 ./ (1 + 6.25 * x .^ 2);
N = [10, 20, 40, 80, 160, 240];

nodes = [-2, 2];
while (numel (nodes) < max (N))
  s = sort (nodes);
  cand = s(1:end-1) + diff (s) / 2;
  [~, best] = max (sum (log (abs (cand - nodes'))));
  nodes(end+1) = cand(best);
endwhile

## The points are nested, so the first n coefficients give the interpolant on n nodes.
coeffs = f (nodes);
for k = 1:max (N) - 1
  coeffs(k+1:end) = (coeffs(k+1:end) - coeffs(k)) ./ (nodes(k+1:end) - nodes(k));
endfor

err_1 = err_2 = err_inf = zeros (size (N));
for i = 1:numel (N)
  t = linspace (-2, 2, 2 * N(i) + 1);
  p = zeros (size (t));
  for k = N(i):-1:1
    p = p .* (t - nodes(k)) + coeffs(k);
  endfor
  d = abs (f (t) - p);
  err_1(i) = trapz (t, d) / 4;
  err_2(i) = sqrt (trapz (t, d .^ 2) / 4);
  err_inf(i) = norm (d, Inf);
endfor

save_header_format_string ("# Runge function, Newton interpolation on Fast Leja points");
save runge_fast_leja.txt N err_1 err_2 err_inf nodes coeffs
