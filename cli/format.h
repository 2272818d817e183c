/* Formatting text into new memory. These exit if memory runs out. */
#ifndef CLI_FORMAT_H
#define CLI_FORMAT_H

#include <stdarg.h>

#include <prov/prov.h>

/* As sprintf(), into memory that the caller frees. */
char *cli_format(const char *format, ...) PROV_PRINTF(1, 2);

/* As vsprintf(), into memory that the caller frees. */
char *cli_vformat(const char *format, va_list values) PROV_PRINTF(1, 0);

#endif
