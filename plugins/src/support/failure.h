/* Short forms for the failures that plugins report most. */
#ifndef PROV__SUPPORT_FAILURE_H
#define PROV__SUPPORT_FAILURE_H

#include <prov/base.h>

/* Lets the compiler and the analyser see that a failure is negative. */
static inline int prov__as_failure(int code)
{
    return code < 0 ? code : PROV_EIO;
}

/* Takes a code, a format and its arguments. Sets the message and returns the code. */
#define prov__plugin_fail(...) prov__as_failure(prov_error_set(__VA_ARGS__))

/* For bad input. Takes a format and its arguments. */
#define prov__refuse(...) prov__plugin_fail(PROV_EINVAL, __VA_ARGS__)

/* For a failed allocation. */
#define prov__out_of_memory() prov__plugin_fail(PROV_ENOMEM, "out of memory")

#endif
