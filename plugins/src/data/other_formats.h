/* Formats of structures that prov does not read, but can name. */
#ifndef PROV__DATA_OTHER_FORMATS_H
#define PROV__DATA_OTHER_FORMATS_H

typedef struct prov__other_format prov__other_format;

/* The format that a text seems to have; NULL if it is none of them. */
const prov__other_format *prov__other_format_of(const char *text);

/* Fails with the name of the format, and a command that converts the file. */
int prov__other_format_refuse(const prov__other_format *format, const char *path);

#endif
