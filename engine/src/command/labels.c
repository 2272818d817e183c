#include "command/labels.h"

#include <stdio.h>
#include <string.h>

#include "checkout/names.h"
#include "value/value.h"

/* Of a longer name, only the end goes into the label. */
#define NAME_BYTES_MAX 80

/* Unlike isalnum(), this does not depend on the locale. */
static bool is_letter_or_digit(char byte)
{
    return (byte >= '0' && byte <= '9') || (byte >= 'a' && byte <= 'z') ||
           (byte >= 'A' && byte <= 'Z');
}

/* Each run of other characters becomes one "_", and none is left at the end. */
static void write_stem(char out[PROV__FILE_LABEL_SIZE], const char *prefix, const char *name)
{
    size_t length = (size_t)snprintf(out, PROV__FILE_LABEL_SIZE, "%s", prefix);

    if (strlen(name) > NAME_BYTES_MAX)
        name += strlen(name) - NAME_BYTES_MAX;

    for (; *name; name++) {
        if (is_letter_or_digit(*name))
            out[length++] = *name;
        else if (out[length - 1] != '_')
            out[length++] = '_';
    }

    if (length == strlen(prefix))
        out[length++] = '0';
    if (out[length - 1] == '_')
        length--;
    out[length] = '\0';
}

/* `taken` holds for each label the last number that was put after it, so that many equal names do
 * not each count up from 2. */
static void add_number_if_taken(char label[PROV__FILE_LABEL_SIZE], const json_t *taken)
{
    json_t *last_number = json_object_get(taken, label);
    size_t stem = strlen(label);

    if (!last_number)
        return;

    json_int_t number = json_integer_value(last_number);
    do {
        number++;
        snprintf(label + stem, PROV__FILE_LABEL_SIZE - stem, "_%lld", (long long)number);
    } while (json_object_get(taken, label));
    json_integer_set(last_number, number);
}

int prov__name_label(char out[PROV__FILE_LABEL_SIZE], json_t *taken, const char *prefix,
                     const char *name)
{
    bool is_stdin = strcmp(name, PROV__STDIN_NAME) == 0;

    write_stem(out, prefix, is_stdin ? "stdin" : prov__name_shown(name));
    add_number_if_taken(out, taken);
    return prov__value_set(taken, out, json_integer(1));
}
