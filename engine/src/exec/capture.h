/* Running a program and reading both its output streams, in the order in which it wrote them. */
#ifndef PROV__EXEC_CAPTURE_H
#define PROV__EXEC_CAPTURE_H

#include <stdbool.h>
#include <stddef.h>

#include "exec/supervisor.h"

/* Receives what the program wrote. `stream` is STDOUT_FILENO or STDERR_FILENO. Returning false
 * closes that stream, as a reader that went away would. */
typedef bool prov__capture_fn(int stream, const void *bytes, size_t size, void *context);

/* Runs the program to its end, and passes its output to `receive`. The launch's standard output and
 * error are replaced by pipes. */
int prov__capture(prov__exit *out, prov__launch launch, prov__capture_fn *receive, void *context);

#endif
