# Serves calls to a user's function: see interpreters.py for the files and the replies.
local({
  folder <- Sys.getenv("MPINTERP_FOLDER")
  path <- Sys.getenv("MPINTERP_FILE")
  name <- Sys.getenv("MPINTERP_NAME")
  options(warn = -1, digits = 17, max.print = 1e6, device = function(...) pdf(NULL))

  reply <- function(lines) {
    writeLines(lines, file.path(folder, "reply"))
    cat("\nmpinterp-replied\n")
    flush(stdout())
  }

  arguments <- function() {
    file <- file.path(folder, "arguments")
    numbers <- readBin(file, "double", file.size(file) / 8, endian = "little")
    values <- list()
    while (length(numbers)) {
      count <- numbers[1] * numbers[2]
      value <- numbers[3 + seq_len(count)]
      imaginary <- numbers[3 + count + seq_len(count)]
      if (any(imaginary != 0)) value <- complex(real = value, imaginary = imaginary)
      if (numbers[3] == 2) dim(value) <- numbers[1:2]
      values[[length(values) + 1]] <- value
      numbers <- numbers[-seq_len(3 + 2 * count)]
    }
    values
  }

  warned <- FALSE
  describe <- function(value) {
    if (is.data.frame(value) || isS4(value)) value <- as.matrix(value)
    if (is.null(value)) return("nothing")
    if (is.function(value)) return("function")
    if (is.list(value)) return(c("members", if (is.null(names(value))) seq_along(value) - 1 else names(value)))
    if (!(is.numeric(value) || is.complex(value) || is.logical(value))) return("object")
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    value <- as.vector(value) + 0
    c(if (warned) "numbers warned" else "numbers", paste(shape, collapse = " "), sprintf("%.17g %.17g", Re(value), Im(value)))
  }

  # Runs the calls that load packages or files, wherever they stand in a line.
  load_packages <- function(line, is_nested = FALSE) {
    if (!is.call(line)) return()
    if (deparse(line[[1]])[1] %in% c("library", "require", "source")) {
      if (is_nested) try(eval(line, globalenv()), silent = TRUE) else eval(line, globalenv())
    } else {
      for (part in Filter(is.call, as.list(line))) load_packages(part, TRUE)
    }
  }

  if (!grepl("::", name, fixed = TRUE)) {
    # Of a script only the assignments and the loading of packages are run, and none of its demonstration.
    here <- setwd(dirname(path))
    for (line in parse(basename(path))) {
      is_assignment <- is.call(line) && deparse(line[[1]])[1] %in% c("<-", "=", "<<-")
      if (is_assignment) try(eval(line, globalenv()), silent = TRUE) else load_packages(line)
    }
    setwd(here)
    defined <- Filter(function(found) is.function(get(found, globalenv())), ls(globalenv()))
    if (name == "") name <- if (length(defined) == 1) defined else intersect(defined, sub("\\.[rR]$", "", basename(path)))
    if (length(name) != 1 || !name %in% defined) {
      stop("name one of its functions, as in ", basename(path), ":name; it defines ", toString(defined), call. = FALSE)
    }
  }
  parameters <- formals(eval(parse(text = name), globalenv()))
  required <- vapply(parameters, function(default) identical(default, quote(expr = )), TRUE)
  reply(c(name, "1", paste0(names(parameters), ifelse(required, "", "="))))

  orders <- file("stdin", "rb")
  while (length(readBin(orders, "raw", 1))) {
    warned <- FALSE
    reply(tryCatch(
      describe(withCallingHandlers(
        do.call(eval(parse(file.path(folder, "source")), globalenv()), arguments()),
        warning = function(ignored) warned <<- TRUE
      )),
      error = function(problem) {
        text <- conditionMessage(problem)
        reason <- if (inherits(problem, "simpleError")) "refusal" else "accident"
        c("error", if (grepl("^object .* not found|^could not find function", text)) "undefined" else reason, text)
      }
    ))
  }
})
