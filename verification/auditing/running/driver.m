% Serves calls to a user's function: see interpreters.py for the files and the replies.
1;

% Each function is locked, so that a user's `clear all` does not remove it.
function values = mpinterp_arguments(path)
  mlock();
  file = fopen(path, "r");
  numbers = fread(file, Inf, "double", 0, "ieee-le");
  fclose(file);
  values = {};
  while ~isempty(numbers)
    count = numbers(1) * numbers(2);
    value = reshape(numbers(4 : 3 + count) + 1i * numbers(4 + count : 3 + 2 * count), numbers(1), numbers(2));
    if numbers(3)
      value = single(value);
    end
    values{end + 1} = value;
    numbers = numbers(4 + 2 * count : end);
  end
end

function text = mpinterp_description(value)
  mlock();
  if isnumeric(value) || islogical(value)
    value = double(full(value));
    text = [sprintf("numbers\n%s\n", num2str(size(value))), sprintf("%.17g %.17g\n", [real(value(:)), imag(value(:))]')];
  elseif is_function_handle(value)
    text = "function\n";
  elseif iscell(value)
    text = ["members\n", sprintf("%d\n", 0 : numel(value) - 1)];
  elseif isstruct(value)
    text = ["members\n", sprintf("%s\n", fieldnames(value){:})];
  else
    text = "object\n";
  end
end

% The file is opened only after the user's code has run, which may close all files.
function mpinterp_reply(folder, text)
  mlock();
  file = fopen(fullfile(folder, "reply"), "w");
  fputs(file, text);
  fclose(file);
  printf("\nmpinterp-replied\n");
  fflush(stdout);
end

function mpinterp_serve(folder, outputs)
  mlock();
  mpinterp_description(0);
  while ~isempty(fread(stdin, 1))
    cd(folder);
    values = mpinterp_arguments(fullfile(folder, "arguments"));
    try
      call = eval(fileread(fullfile(folder, "source")));
      if outputs
        text = mpinterp_description(call(values{:}));
      else
        call(values{:});
        text = "nothing\n";
      end
    catch problem
      reason = "refusal";
      if strcmp(problem.identifier, "Octave:undefined-function")
        reason = "undefined";
      elseif strncmp(problem.identifier, "Octave:", 7)
        reason = "accident";
      end
      text = sprintf("error\n%s\n%s", reason, problem.message);
    end
    mpinterp_reply(folder, text);
  end
end

warning("off", "all");
format long e
crash_dumps_octave_core(false);

% Octave prefers a function in its working directory to all others. So it works in our folder, which holds the
% audited function. Helpers and data are sought beside the user's file, and then where the user started.
addpath(getenv("MPINTERP_HOME"), fullfile(getenv("MPINTERP_HOME"), "private"));
if ~strcmp(pwd(), getenv("MPINTERP_HOME"))
  addpath(pwd(), "-end");
end
cd(getenv("MPINTERP_FOLDER"));
try
  source("definitions.m");
catch mpinterp_problem
  if exist(getenv("MPINTERP_NAME")) ~= 103  % it is no function that the script has defined
    rethrow(mpinterp_problem);
  end
end
mpinterp_outputs = nargout(getenv("MPINTERP_NAME"));
mpinterp_reply(getenv("MPINTERP_FOLDER"), sprintf("%s\n%d\n", getenv("MPINTERP_NAME"), mpinterp_outputs));
mpinterp_serve(getenv("MPINTERP_FOLDER"), mpinterp_outputs);
