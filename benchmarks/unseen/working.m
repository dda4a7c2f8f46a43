% Kernels as toolboxes have them: correct ones, foreign conventions, and then bugs.
1;

function w = series_steps(t, A, v, terms, steps)
  w = v(:);
  for s = 1:steps
    term = w;
    for k = 1:terms
      term = t / (steps * k) * (A * term);
      w = w + term;
    end
  end
end

function [w, info] = sparse_exp(t, A, v, tol)
  if nargin < 4
    tol = 1e-7;
  end
  if ~issparse(A)
    error("A must be sparse");
  end
  w = expm(t * full(A)) * v(:);
  info = tol;
end

function w = by_handle(afun, v, t)
  n = numel(v);
  M = zeros(n);
  for j = 1:n
    M(:, j) = feval(afun, double((1:n)' == j));
  end
  w = expm(t * M) * v(:);
end

function w = with_struct(opts, A, v)
  w = expm(opts.t * A) * v(:);
end

function p = power_form(x, y)
  p = polyfit(x, y, numel(x) - 1);
end

function w = four_terms(t, A, v)
  w = series_steps(t, A, v, 4, ceil(abs(t) * norm(A, 1)) + 1);
end

function w = no_substeps(t, A, v)
  w = series_steps(t, A, v, 700, 1);
end

function w = entrywise(t, A, v)
  w = exp(t * A) * v(:);
end

function w = drops_tiny(t, A, v)
  A(abs(A) < 1e-9) = 0;
  w = expm(t * A) * v(:);
end

function w = misspelt(t, A, v)
  w = expm(t * A) * vv(:);
end
