#include "support/ascii.h"

#include <string.h>

char prov__lower(char character)
{
    if (character >= 'A' && character <= 'Z')
        return PROV__LOWER_CASE[character - 'A'];
    return character;
}

static bool same_letters(const char *one, const char *other, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (prov__lower(one[i]) != prov__lower(other[i]))
            return false;
    return true;
}

bool prov__is_word(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && same_letters(text, word, length);
}

bool prov__is_among(const char *text, size_t length, const char *list)
{
    while (*list) {
        size_t word_length = strcspn(list, " ");

        if (word_length == length && same_letters(text, list, length))
            return true;
        list += word_length;
        list += strspn(list, " ");
    }
    return false;
}

bool prov__parse_logical(bool *out, const char *text, size_t length)
{
    *out = prov__is_among(text, length, "t true .t. .true. 1");
    return *out || prov__is_among(text, length, "f false .f. .false. 0");
}
