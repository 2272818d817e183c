/* Running a program and reading both its output streams, in the order in which it wrote them. */
#ifndef PROV__EXEC_CAPTURE_H
#define PROV__EXEC_CAPTURE_H

#include "exec/supervisor.h"

/* `stream` is 1 or 2. Returning false closes that stream, as a reader that went away would. */
typedef bool prov__capture_fn(int stream, const void *bytes, size_t size, void *context);

/* Fills in the launch's second and third streams. */
int prov__capture(prov__exit *out, prov__launch launch, prov__capture_fn *receive, void *context);

#endif
