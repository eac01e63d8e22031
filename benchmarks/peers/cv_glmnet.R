# Times cv.glmnet on a basis that glmnet.py wrote out. Arguments: folder, family, new rows.
suppressPackageStartupMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)

read_vector <- function(name, type) {
  path <- file.path(arguments[1], name)
  readBin(path, type, n = file.size(path))
}

# Dense, because with over a quarter of its entries on, glmnet takes longer over a sparse matrix.
read_basis <- function(name, rows) matrix(as.double(read_vector(name, "raw")), nrow = rows)

y <- read_vector("response", "double")
x <- read_basis("train", length(y))
fold <- read_vector("fold", "integer") + 1L
spent <- system.time(
  fit <- cv.glmnet(x, y,
    family = arguments[2], foldid = fold,
    nlambda = 35, lambda.min.ratio = 0.005, standardize = FALSE
  )
)
seconds <- spent[["user.self"]] + spent[["sys.self"]]
new <- read_basis("new", as.integer(arguments[3]))
predicted <- predict(fit, new, s = "lambda.min", type = "response")
writeBin(as.vector(predicted), file.path(arguments[1], "predicted"))
cat(seconds, as.character(packageVersion("glmnet")))
