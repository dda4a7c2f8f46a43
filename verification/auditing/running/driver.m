% Serves calls to a user's function: see interpreters.py for the files and the replies.
1;

function values = mpinterp_arguments(path)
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

function mpinterp_describe(file, value)
  if isnumeric(value) || islogical(value)
    value = double(full(value));
    fprintf(file, "numbers\n%s\n", num2str(size(value)));
    fprintf(file, "%.17g %.17g\n", [real(value(:)), imag(value(:))]');
  elseif is_function_handle(value)
    fprintf(file, "function\n");
  elseif iscell(value)
    fprintf(file, "members\n%s", sprintf("%d\n", 0 : numel(value) - 1));
  elseif isstruct(value)
    fprintf(file, "members\n%s", sprintf("%s\n", fieldnames(value){:}));
  else
    fprintf(file, "object\n");
  end
end

function mpinterp_serve(folder, outputs)
  while ~isempty(fread(stdin, 1))
    values = mpinterp_arguments(fullfile(folder, "arguments"));
    file = fopen(fullfile(folder, "reply"), "w");
    try
      call = eval(fileread(fullfile(folder, "source")));
      if outputs
        mpinterp_describe(file, call(values{:}));
      else
        call(values{:});
        fprintf(file, "nothing\n");
      end
    catch problem
      reasons = {"refusal", "accident"};
      fprintf(file, "error\n%s\n%s", reasons{1 + strncmp(problem.identifier, "Octave:", 7)}, problem.message);
    end
    fclose(file);
    printf("\nmpinterp-replied\n");
    fflush(stdout);
  end
end

warning("off", "all");
format long e
crash_dumps_octave_core(false);
addpath(getenv("MPINTERP_FOLDER"), getenv("MPINTERP_HOME"));
try
  source(fullfile(getenv("MPINTERP_FOLDER"), "definitions.m"));
catch mpinterp_problem
  if ~exist(getenv("MPINTERP_NAME"))
    rethrow(mpinterp_problem);
  end
end
mpinterp_outputs = nargout(getenv("MPINTERP_NAME"));
mpinterp_file = fopen(fullfile(getenv("MPINTERP_FOLDER"), "reply"), "w");
fprintf(mpinterp_file, "%s\n%d\n", getenv("MPINTERP_NAME"), mpinterp_outputs);
fclose(mpinterp_file);
printf("\nmpinterp-replied\n");
fflush(stdout);
mpinterp_serve(getenv("MPINTERP_FOLDER"), mpinterp_outputs);
