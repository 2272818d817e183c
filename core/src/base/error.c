#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/platform.h"

static _Thread_local char message[PROV__MESSAGE_SIZE];

/* The end of a message holds the cause and the remedy, so a long one loses its middle. */
static void keep(const char *text)
{
    size_t length = strlen(text), head = sizeof message / 2, tail;

    if (length < sizeof message) {
        memcpy(message, text, length + 1);
        return;
    }
    tail = length - (sizeof message / 2 - 4);
    while (head > 0 && (text[head] & 0xC0) == 0x80)
        head--;
    while ((text[tail] & 0xC0) == 0x80)
        tail++;
    snprintf(message, sizeof message, "%.*s...%s", (int)head, text, text + tail);
}

PROV_PRINTF(2, 0) static void word(const char *cause, const char *format, va_list arguments)
{
    char text[8 * PROV__MESSAGE_SIZE];

    if (vsnprintf(text, sizeof text - 256, format, arguments) < 0)
        text[0] = '\0';
    if (cause)
        snprintf(text + strlen(text), 256, ": %s", cause);
    keep(text);
}

const char *prov_version(void)
{
    return PROV_VERSION;
}

const char *prov_error_message(void)
{
    return message;
}

int prov_error_set(int code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    word(NULL, format, arguments);
    va_end(arguments);
    return code;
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

int prov_error_from_errno(int errno_value, const char *format, ...)
{
    int code = code_of_errno(errno_value);
    char text[128], cause[192];
    va_list arguments;

    snprintf(cause, sizeof cause, "%s%s", prov__errno_text(errno_value, text, sizeof text),
             code == PROV_EFULL ? "; free some disk space or quota and try again" : "");
    va_start(arguments, format);
    word(cause, format, arguments);
    va_end(arguments);
    return code;
}

void prov_free(void *memory)
{
    free(memory);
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
    if (failure->code < 0)
        memcpy(message, failure->message, sizeof message);
    return failure->code;
}
