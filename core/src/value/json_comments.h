/* JSON as people write it in files: with comments, and with commas before closing brackets. */
#ifndef PROV__VALUE_JSON_COMMENTS_H
#define PROV__VALUE_JSON_COMMENTS_H

#include <stddef.h>

/* Makes plain JSON of the text, by blanking those. Blanks keep every line and column where it was. */
void prov__json_blank_extensions(char *text);

/* The length of the string that begins at `text`, with its quotes; else 1. */
size_t prov__json_token_length(const char *text);

#endif
