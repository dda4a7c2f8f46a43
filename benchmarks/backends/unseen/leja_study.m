% This script runs Newton interpolation on both node types and saves a struct array in leja_study.mat.
1;

function x = fastleja(n)
  x = [2; -2];
  for k = 3:n
    s = sort(x);
    c = (s(1:end-1) + s(2:end)) / 2;
    [~, i] = max(prod(abs(c - x.'), 2));
    x(k) = c(i);
  end
end

function x = chebleja(n)
  z = 2 * cos((2*(1:n)' - 1) * pi / (2*n));
  x = z(1);
  for k = 2:n
    [~, i] = max(prod(abs(z - x.'), 2));
    x(k, 1) = z(i);
  end
end

funs = {@(x) 1 ./ (1 + 6.25*x.^2), @(x) double(x > 0), @(x) x - floor(x), @(x) sqrt(abs(x))};
names = {'runge', 'heaviside', 'sawtooth', 'sqrtabs'};
results = [];
for type = {'fastleja', 'chebleja'}
  for n = [12 24 48 96 192]
    x = feval(type{1}, n);
    t = 2 * (-n:n)' / n;
    for q = 1:4
      a = funs{q}(x);
      for j = 2:n
        a(j:n) = (a(j:n) - a(j-1:n-1)) ./ (x(j:n) - x(1:n-j+1));
      end
      p = a(n);
      for j = n-1:-1:1
        p = a(j) + (t - x(j)) .* p;
      end
      e = abs(p - funs{q}(t));
      r = struct('nodetype', type{1}, 'fname', names{q}, 'n', n, 'x', x, 'a', a, ...
                 'errL1', trapz(t, e) / 4, 'errL2', sqrt(trapz(t, e.^2) / 4), 'errInf', max(e));
      results = [results, r];
    end
  end
end
save('-v7', 'leja_study.mat', 'results');
