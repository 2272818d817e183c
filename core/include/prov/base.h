/* Conventions, errors and memory, shared by the whole API.
 *
 * Results.   A function that can fail returns PROV_OK or a negative PROV_E* code, and
 *            prov_error_message() then says what failed, why, and what to do. Outputs come first
 *            in the argument list; on failure an output pointer is set to NULL.
 * Errors.    Any call may give PROV_EINVAL for a NULL or malformed argument, and PROV_ENOMEM.
 *            "Store errors" are PROV_EBUSY, PROV_ECORRUPT, PROV_EFULL, PROV_EIO, PROV_EREADONLY.
 * Ownership. Arguments are copied or retained as needed, unless a declaration says otherwise.
 *            A pointer that a getter returns is borrowed. Each *_free() accepts NULL.
 * Threads.   "any": safe from any thread at any time. "handle": one thread at a time for a store
 *            handle together with all that was made from it; separate handles are independent.
 *            A handle must not be used on both sides of fork().
 * Structs.   A struct that begins with `size` may grow at its end. Start from its *_INIT macro;
 *            zero always selects a field's default.
 * Callbacks. A visitor returns 0 to go on. Any other value stops the walk and becomes its result.
 * Times.     Microseconds since 1970-01-01 UTC.
 *
 * The library never exits, prints or installs signal handlers unasked. */
#ifndef PROV_BASE_H
#define PROV_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define PROV_API                __attribute__((visibility("default")))
#define PROV_PRINTF(text, args) __attribute__((format(printf, text, args)))
#else
#define PROV_API
#define PROV_PRINTF(text, args)
#endif

#ifdef __cplusplus
#define PROV_BEGIN_DECLS extern "C" {
#define PROV_END_DECLS   }
#else
#define PROV_BEGIN_DECLS
#define PROV_END_DECLS
#endif

#define PROV_VERSION "1.0.0"

#define PROV_HASH_SIZE 65 /* a hash or digest as text: 64 hex digits and a NUL */
#define PROV_UUID_SIZE 37 /* a UUID as text, with its NUL */

PROV_BEGIN_DECLS

enum {
    PROV_OK = 0,
    PROV_EINVAL = -1,        /* a malformed argument or input */
    PROV_ENOMEM = -2,        /* out of memory */
    PROV_ENOTFOUND = -3,     /* no such store, node, key or file */
    PROV_EAMBIGUOUS = -4,    /* a name fits several things */
    PROV_EEXISTS = -5,       /* the name or path is taken */
    PROV_ETYPE = -6,         /* a value or node of another type than was asked for */
    PROV_EIMMUTABLE = -7,    /* a change to a stored or sealed node */
    PROV_ELINK = -8,         /* a link that the graph's rules forbid */
    PROV_ESTATE = -9,        /* a call out of order */
    PROV_ELIMIT = -10,       /* past a stated limit of size or nesting */
    PROV_EIO = -11,          /* the operating system refused or failed */
    PROV_EFULL = -12,        /* the disk or quota is full */
    PROV_EREADONLY = -13,    /* the store cannot be written */
    PROV_EBUSY = -14,        /* a lock was not free in time */
    PROV_ECORRUPT = -15,     /* the store or a content is damaged */
    PROV_EVERSION = -16,     /* made by or for a newer prov */
    PROV_ECONFIG = -17,      /* the settings contradict each other */
    PROV_EFAILED = -18,      /* a process or an outside program failed */
    PROV_EUNSUPPORTED = -19, /* this system cannot do it */
    PROV_ECANCELLED = -20,   /* stopped on request */
    PROV_ENOPROGRAM = -21,   /* a command's program was not found */
    PROV_ENOEXEC = -22,      /* a command's program cannot be executed */
    PROV_EUNREACHABLE = -23, /* another machine does not answer, perhaps only for now */
    PROV_EPENDING = -24      /* the work was detached, and goes on */
};

/** Receives the next `size` bytes of a stream. Follows the rule for visitors. */
typedef int prov_write_fn(const void *bytes, size_t size, void *context);

/** The release of the library in use, such as "1.0.0".
 * Ownership: static. Errors: none. Threads: any. */
PROV_API const char *prov_version(void);

/** Explain the calling thread's latest failure. Never NULL. It may quote the user's text as it
 * is, so escape control characters before showing it on a terminal.
 * Ownership: borrowed until this thread's next prov call. Errors: none. Threads: any. */
PROV_API const char *prov_error_message(void);

/** Set the calling thread's message and return `code`: how a function body, plugin or visitor
 * fails. prov_error_message() may be among the arguments, to add context to it.
 * Ownership: nothing is retained. Errors: none. Threads: any. */
PROV_API int prov_error_set(int code, const char *format, ...) PROV_PRINTF(2, 3);

/** As prov_error_set() for a failed system call: appends the text of `errno_value`, and returns
 * the code that fits it.
 * Ownership: nothing is retained. Errors: none. Threads: any. */
PROV_API int prov_error_from_errno(int errno_value, const char *format, ...) PROV_PRINTF(2, 3);

/** Free text or bytes that the library handed over.
 * Ownership: takes `memory`. Errors: none. Threads: any. */
PROV_API void prov_free(void *memory);

PROV_END_DECLS
#endif
