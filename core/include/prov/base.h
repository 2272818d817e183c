/**
 * @file
 * Error codes, memory, and the conventions that hold throughout the API.
 *
 * The comment of every function ends with four lines. They say who owns what, which errors the
 * function gives, which threads may call it, and which release added it. The rules below hold
 * unless that comment says otherwise.
 *
 * **Results.** A function that can fail returns PROV_OK or a negative error code. After a failure,
 * prov_error_message() says what failed, why, and what to do. Outputs come first among the
 * parameters. A failed call sets an output pointer to NULL.
 *
 * **Common errors.** Any function that returns an error code may give PROV_EINVAL for a NULL or
 * malformed argument, and PROV_ENOMEM. One that takes a struct with a `size` gives PROV_EVERSION if
 * the struct sets a field that this release does not know.
 *
 * **Store errors.** A function that reads or writes the store may give PROV_EBUSY, PROV_ECORRUPT,
 * PROV_EFULL, PROV_EIO or PROV_EREADONLY.
 *
 * **Ownership.** The library copies or retains what it needs of an argument, so you may free yours
 * when the call returns. A pointer that a getter returns is borrowed, and you must not free it.
 * Every function that frees something accepts NULL.
 *
 * **Threads.** A store handle forms one unit with all the nodes, processes and queries that were
 * made from it. Only one thread at a time may use that unit. Separate handles are independent, even
 * if they are open on the same store. A thread that finds another at work in its handle gets
 * PROV_ESTATE. Do not use a handle on both sides of `fork()`.
 *
 * **The host's settings.** The locale, the rounding mode and floating-point traps make no difference
 * to the library, and it leaves them as they are. The body of a function runs with them. Hooks and
 * plugins run with the C locale and the default arithmetic.
 *
 * **Structs.** A struct that begins with `size` may gain fields at its end in a later release.
 * Start it from its `_INIT` macro. A field that is zero or NULL has its default.
 *
 * **Visitors.** A visitor is a callback that is called for each of several things. It returns 0 to
 * go on. Any other value stops the walk, and the function that was walking returns that value. A
 * `context` argument is passed on to the callback untouched.
 *
 * **Times.** A time is a number of microseconds since 1970-01-01 UTC.
 *
 * The library never exits, prints or installs signal handlers unless you ask it to.
 */
#ifndef PROV_BASE_H
#define PROV_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
/** Marks a function that the shared library exports. */
#define PROV_API __attribute__((visibility("default")))
/** Has the compiler check a function's arguments as it checks those of `printf()`. */
#define PROV_PRINTF(text, args) __attribute__((format(printf, text, args)))
#else
#define PROV_API
#define PROV_PRINTF(text, args)
#endif

#ifdef __cplusplus
/** Opens a run of declarations that have C linkage in C++. */
#define PROV_BEGIN_DECLS extern "C" {
/** Closes what PROV_BEGIN_DECLS opened. */
#define PROV_END_DECLS }
#else
#define PROV_BEGIN_DECLS
#define PROV_END_DECLS
#endif

/** The release that these headers belong to. prov_version() gives that of the library. */
#define PROV_VERSION "1.1.0"

/** The size of a hash or a digest as text: 64 hex digits and a NUL. */
#define PROV_HASH_SIZE 65

/** The size of a UUID as text, with its NUL. */
#define PROV_UUID_SIZE 37

PROV_BEGIN_DECLS

/** What a function that can fail returns. Every error is negative. */
enum {
    PROV_OK = 0,             /**< The call succeeded. */
    PROV_EINVAL = -1,        /**< An argument or an input is malformed. */
    PROV_ENOMEM = -2,        /**< Memory ran out. */
    PROV_ENOTFOUND = -3,     /**< There is no such store, node, setting or file. */
    PROV_EAMBIGUOUS = -4,    /**< A name fits several things. */
    PROV_EEXISTS = -5,       /**< The name or path is taken. */
    PROV_ETYPE = -6,         /**< A value or node has another type than was asked for. */
    PROV_EIMMUTABLE = -7,    /**< The node is stored or sealed, and cannot be changed. */
    PROV_ELINK = -8,         /**< The rules of the graph forbid the link. */
    PROV_ESTATE = -9,        /**< The call came out of order. */
    PROV_ELIMIT = -10,       /**< A stated limit of size or nesting was passed. */
    PROV_EIO = -11,          /**< The operating system refused or failed. */
    PROV_EFULL = -12,        /**< The disk or the quota is full. */
    PROV_EREADONLY = -13,    /**< The store cannot be written. */
    PROV_EBUSY = -14,        /**< A lock was not free in time, or something is still in use. */
    PROV_ECORRUPT = -15,     /**< The store or a content is damaged. */
    PROV_EVERSION = -16,     /**< Something was made by or for a newer release of prov. */
    PROV_ECONFIG = -17,      /**< The settings contradict each other, or one is missing. */
    PROV_EFAILED = -18,      /**< A process or an outside program failed. */
    PROV_EUNSUPPORTED = -19, /**< This system cannot do what was asked. */
    PROV_ECANCELLED = -20,   /**< The work was stopped on request. */
    PROV_ENOPROGRAM = -21,   /**< A command's program was not found. */
    PROV_ENOEXEC = -22,      /**< A command's program cannot be executed. */
    PROV_EUNREACHABLE = -23, /**< Another machine does not answer, though it may later. */
    PROV_EPENDING = -24      /**< The work was detached, and goes on. */
};

/**
 * Receives the next `size` bytes of a stream, which are borrowed for the call.
 *
 * It returns 0 to go on. Any other value stops the stream, as with a visitor.
 */
typedef int prov_write_fn(const void *bytes, size_t size, void *context);

/** Some bytes in the caller's memory. This struct never grows. */
typedef struct prov_bytes {
    /** Where they begin. It may be NULL if there are none. */
    const void *bytes;

    /** How many there are. */
    size_t size;
} prov_bytes;

/**
 * Get the release of the library in use, such as "1.1.0".
 *
 * Ownership: The result is static. Do not free it.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API const char *prov_version(void);

/**
 * Explain the calling thread's latest failure.
 *
 * The message may quote the user's text as it is. Escape its control characters before you show it
 * on a terminal.
 *
 * @return The message, which is never NULL.
 *
 * Ownership: The result is borrowed until this thread next calls the library.
 * Errors:    None.
 * Threads:   Any thread. Each has its own message.
 * Since:     1.0
 */
PROV_API const char *prov_error_message(void);

/**
 * Set the calling thread's error message.
 *
 * This is how a function body, a plugin or a visitor reports a failure. To add to the current
 * message, pass prov_error_message() among the arguments.
 *
 * @param code The error code to return.
 * @param format The message, as for `printf()`.
 * @return `code`.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_error_set(int code, const char *format, ...) PROV_PRINTF(2, 3);

/**
 * Set the calling thread's error message after a system call has failed.
 *
 * @param errno_value The `errno` of the call. Its text is appended to the message.
 * @param format What failed, as for `printf()`.
 * @return The error code that fits `errno_value`, such as PROV_ENOTFOUND for `ENOENT`. It is
 *     PROV_EIO if no other fits.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_error_from_errno(int errno_value, const char *format, ...) PROV_PRINTF(2, 3);

/**
 * Free text or bytes that the library handed over.
 *
 * Ownership: Takes `memory`, which may be NULL.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API void prov_free(void *memory);

PROV_END_DECLS
#endif
