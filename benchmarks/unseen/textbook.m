1;  % Correct codes first, and then codes with one mistake each.

function c = newtdd(x, y, n)
  v = zeros(n, n);
  v(:, 1) = y;
  for i = 2:n
    for j = 1:n + 1 - i
      v(j, i) = (v(j + 1, i - 1) - v(j, i - 1)) / (x(j + i - 1) - x(j));
    end
  end
  c = v(1, :);
end

function yint = Newtint(x, y, xx)
  n = length(x);
  if length(y) ~= n, error('x and y must have one length'); end
  b = newtdd(x, y, n);
  xt = 1;
  yint = b(1);
  for j = 1:n - 1
    xt = xt * (xx - x(j));
    yint = yint + b(j + 1) * xt;
  end
end

function [p, w] = baryinterp(xx, x, f)
  x = x(:); f = f(:); xx = xx(:);
  w = 1 ./ prod(x - x.' + eye(numel(x)), 2);
  C = w.' ./ (xx - x.');
  p = (C * f) ./ sum(C, 2);
  [i, j] = find(xx == x.');
  p(i) = f(j);
end

function y = newtdd_sign(x, y)
  for k = 2:numel(x)
    y(k:end) = (y(k:end) - y(k - 1)) ./ (x(k - 1) - x(k:end));
  end
end

function c = newtdd_single(x, y)
  c = newtdd(x, single(y), numel(x));
end

function y = nest_short(c, x, t)
  y = c(end) * ones(size(t));
  for i = numel(c) - 1:-1:2
    y = y .* (t - x(i)) + c(i);
  end
end
