/* Failing: word the message once, where the cause is known, and pass the code up unchanged. */
#ifndef PROV__BASE_ERROR_H
#define PROV__BASE_ERROR_H

#include <errno.h>
#include <prov/base.h>

#define PROV__MESSAGE_SIZE 1024

/* Lets the compiler and the analyser see that a failure is negative. */
static inline int prov__negative(int code)
{
    return code < 0 ? code : PROV_EIO;
}

/* Takes a code, a format and its arguments. Sets this thread's message and returns the code. */
#define prov__fail(...) prov__negative(prov_error_set(__VA_ARGS__))

/* Takes a format and its arguments. The code, and the end of the message, come from errno. */
#define prov__fail_errno(...) prov__negative(prov_error_from_errno(errno, __VA_ARGS__))

/* For a failed allocation. */
#define prov__fail_memory() prov__fail(PROV_ENOMEM, "out of memory")

/* For a public function that was given NULL. The message names the function. */
#define prov__fail_null() prov__fail(PROV_EINVAL, "%s: a required argument is NULL", __func__)

/* For a NULL that an earlier call may have left, as it failed: keeps that call's message within its
 * own. `what` is a word such as "node". */
int prov__fail_missing(const char *what);

/* For a NULL node that was to be read. That is usually what a look-up has just failed to give, and
 * its message, which says more, is then kept. Returns PROV_ENOTFOUND. */
int prov__fail_no_node(void);

/* Sets a message of any length, and returns `code`. */
int prov__error_set_text(int code, const char *text);

/* A failure that is kept during clean-up, which may fail too. It starts zeroed. */
typedef struct prov__failure {
    int code;
    char message[PROV__MESSAGE_SIZE];
} prov__failure;

/* Keeps `code` and its message if it is the first failure. Returns `code`. */
int prov__failure_keep(prov__failure *failure, int code);

/* Makes the kept failure current again and returns it; PROV_OK if there is none. */
int prov__failure_raise(const prov__failure *failure);

#endif
