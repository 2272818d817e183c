#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* The room for a message before it is shortened, and the part of that which is kept for a cause. */
#define DRAFT_SIZE (8 * PROV__MESSAGE_SIZE)
#define CAUSE_SIZE 256

#define ELLIPSIS "..."

static _Thread_local char message[PROV__MESSAGE_SIZE];

/* How much of the message prov__fail_missing() has put before the cause. */
static _Thread_local size_t consequence_length;

static bool is_inside_character(char byte)
{
    return (byte & 0xC0) == 0x80;
}

/* The end of a message holds the cause and the remedy, so a long one loses its middle. */
static void set_message(const char *text)
{
    size_t length = strlen(text);

    if (length < sizeof message) {
        memcpy(message, text, length + 1);
        return;
    }

    size_t head_length = sizeof message / 2;
    while (head_length > 0 && is_inside_character(text[head_length]))
        head_length--;

    const char *tail = text + length - (sizeof message / 2 - sizeof ELLIPSIS);
    while (is_inside_character(*tail))
        tail++;

    snprintf(message, sizeof message, "%.*s" ELLIPSIS "%s", (int)head_length, text, tail);
}

/* Works on a draft, since the current message may be among the arguments. `cause` may be NULL. */
PROV_PRINTF(2, 0)
static void format_message(const char *cause, const char *format, va_list arguments)
{
    char draft[DRAFT_SIZE];

    if (vsnprintf(draft, DRAFT_SIZE - CAUSE_SIZE, format, arguments) < 0)
        draft[0] = '\0';
    if (cause)
        snprintf(draft + strlen(draft), CAUSE_SIZE, ": %s", cause);
    set_message(draft);
    consequence_length = 0;
}

const char *prov_error_message(void)
{
    return message;
}

int prov_error_set(int code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    format_message(NULL, format, arguments);
    va_end(arguments);
    return code;
}

int prov__error_set_text(int code, const char *text)
{
    if (text != message)
        set_message(text);
    consequence_length = 0;
    return code;
}

int prov__fail_missing(const char *what)
{
    /* A row of calls may all be given the same NULL, and the cause is still the first failure. */
    const char *cause = message + consequence_length;
    size_t cause_length = strlen(cause);

    if (cause_length == 0)
        prov_error_set(PROV_EINVAL, "the %s is NULL", what);
    else
        prov_error_set(PROV_EINVAL, "the %s is NULL, after this failure: %s", what, cause);

    /* The message may have been shortened. */
    size_t length = strlen(message);
    consequence_length = length > cause_length ? length - cause_length : 0;
    return PROV_EINVAL;
}

int prov__fail_no_node(void)
{
    static const char opening[] = "there is no ";

    if (strncmp(message, opening, strlen(opening)) == 0)
        return prov__error_set_text(PROV_ENOTFOUND, message);
    return prov__fail(PROV_ENOTFOUND, "there is no such node to read");
}

static int code_of_errno(int value)
{
    switch (value) {
    case ENOENT:
    case ENOTDIR:
        return PROV_ENOTFOUND;
    case EEXIST:
        return PROV_EEXISTS;
    case ENOMEM:
        return PROV_ENOMEM;
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return PROV_EFULL;
    case EROFS:
        return PROV_EREADONLY;
    case ENAMETOOLONG:
        return PROV_ELIMIT;
    default:
        return PROV_EIO;
    }
}

/* glibc has a strerror_r() of its own, which differs from that of POSIX. */
static const char *errno_text(int value, char *buffer, size_t size)
{
#ifdef __GLIBC__
    return strerror_r(value, buffer, size);
#else
    if (strerror_r(value, buffer, size) != 0)
        return "unknown error";
    return buffer;
#endif
}

int prov_error_from_errno(int errno_value, const char *format, ...)
{
    int code = code_of_errno(errno_value);
    const char *remedy = "";

    if (errno_value == EFBIG)
        remedy = "; raise the limit with ulimit -f, or use another file system";
    else if (code == PROV_EFULL)
        remedy = "; free some disk space or quota and try again";

    char system_text[128];
    char cause[192];
    snprintf(cause, sizeof cause, "%s%s", errno_text(errno_value, system_text, sizeof system_text),
             remedy);

    va_list arguments;
    va_start(arguments, format);
    format_message(cause, format, arguments);
    va_end(arguments);
    return code;
}

int prov__failure_keep(prov__failure *failure, int code)
{
    if (code < 0 && failure->code == PROV_OK) {
        failure->code = code;
        memcpy(failure->message, message, sizeof message);
    }
    return code;
}

int prov__failure_raise(const prov__failure *failure)
{
    if (failure->code < 0) {
        memcpy(message, failure->message, sizeof message);
        consequence_length = 0;
    }
    return failure->code;
}
