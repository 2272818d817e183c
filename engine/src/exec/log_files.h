/* The files in which this process's standard output and error end up: directly, as with `> log`, or
 * by way of other programs, as with `| tee log`. It needs Linux's /proc, and finds none without. */
#ifndef PROV__EXEC_LOG_FILES_H
#define PROV__EXEC_LOG_FILES_H

#include "base/buffer.h"
#include "base/strings.h"

/* Appends their real paths. The reader of a pipe starts at the same time as we do, and may not have
 * opened its file yet. So one that is still busy is waited for, though only shortly after
 * `started`, which is as prov__now() gives it. */
int prov__log_files_find(prov__strings *paths, int64_t started);

#endif
