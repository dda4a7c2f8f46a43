% Interpolation codes in the manners of textbooks and coursework. table.py says which are right.
1;

function c = divdiff(x, y)
  n = length(x);
  c = y;
  for k = 2:n
    for j = n:-1:k
      c(j) = (c(j) - c(j-1)) / (x(j) - x(j-k+1));
    end
  end
end

function [T, d] = dd_table(X, Y)
  n = length(X);
  T = zeros(n, n);
  T(:, 1) = Y';
  for j = 2:n
    T(j:n, j) = diff(T(j-1:n, j-1)) ./ (X(j:n) - X(1:n-j+1))';
  end
  d = diag(T);
end

function D = upper(f, x)
  D = f(x(:));
  for j = 2:numel(x)
    D(1:end-j+1, j) = diff(D(1:end-j+2, j-1)) ./ (x(j:end) - x(1:end-j+1))(:);
  end
end

function p = nest(d, c, x, b)
  p = c(d+1);
  for i = d:-1:1
    p = p .* (x - b(i)) + c(i);
  end
end

function yi = lagrange(x, y, xi)
  yi = 0;
  for k = 1:length(x)
    others = x([1:k-1, k+1:end]);
    yi = yi + y(k) * prod((xi - others) ./ (x(k) - others));
  end
end

function h = handle(x, y)
  [~, d] = dd_table(x, y);
  h = @(t) nest(numel(x) - 1, d, t, x);
end

function shows(x, y)
  [~, d] = dd_table(x, y);
  for k = 1:numel(d)
    fprintf('c(%d) = %.10e\n', k, d(k));
  end
end

function c = wrong_gap(x, y)
  c = y;
  for k = 2:length(x)
    c(k:end) = diff(c(k-1:end)) ./ diff(x(k-1:end));
  end
end

function v = wrong_node(a, x, t)
  v = a(end);
  for k = length(a)-1:-1:1
    v = v * (t - x(k+1)) + a(k);
  end
end

function c = one_sweep_short(x, y)
  c = y;
  for k = 2:length(x)-1
    c(k:end) = (c(k:end) - c(k-1)) ./ (x(k:end) - x(k-1));
  end
end

function c = persistent_nodes(x, y)
  persistent kept
  if numel(kept) ~= numel(x)
    kept = x;
  end
  c = divdiff(kept, y);
end

function c = index_zero(x, y)
  c = y(0:end-1) + x;
end
