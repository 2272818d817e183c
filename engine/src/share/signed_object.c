#include "share/signed_object.h"

#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "share/layout.h"
#include "share/signer.h"
#include "value/json_print.h"

#define HEADING_FORMAT "%s %d\n"
#define HEADING_SIZE   64

/* A signer's text has a fixed length, and the space after it takes the place of its NUL. */
#define SIGNATURE_OFFSET PROV_KEY_SIZE

int prov__signed_object_make(prov__buffer *out, const char *kind, const json_t *body)
{
    char signer[PROV_KEY_SIZE];
    char signature[PROV__SIGNATURE_SIZE];
    prov__buffer message = {0};
    int rc;

    prov__buffer_printf(&message, HEADING_FORMAT, kind, PROV__LAYOUT);
    if ((rc = prov__value_print(&message, body, 0)) < 0)
        goto done;
    if ((rc = prov__sign(signer, signature, &message)) < 0)
        goto done;

    prov__buffer_printf(out, "%s %s\n", signer, signature);
    rc = prov__buffer_write(message.bytes, message.size, out);
done:
    prov__buffer_clear(&message);
    return rc;
}

int prov__signed_object_open(json_t **body, char signer[PROV_KEY_SIZE], const char *kind,
                             const prov__buffer *object)
{
    const char *text = object->size ? object->bytes : "";
    const char *line_end = strchr(text, '\n');
    size_t line_length = line_end ? (size_t)(line_end - text) : 0;
    const char *message = line_end ? line_end + 1 : text;
    prov__signature_state state = PROV__SIGNATURE_MALFORMED;

    *body = NULL;
    snprintf(signer, PROV_KEY_SIZE, "%s", text);
    if (line_length >= SIGNATURE_OFFSET)
        state =
            prov__signature_check(signer, text + SIGNATURE_OFFSET, line_length - SIGNATURE_OFFSET,
                                  message, object->size - line_length - 1);
    if (state == PROV__SIGNATURE_MALFORMED)
        return prov__fail(PROV_ECORRUPT, "it is malformed, or not signed");
    if (state != PROV__SIGNATURE_GOOD)
        return prov__fail(PROV_ECORRUPT, "its signature does not fit it");

    char heading[HEADING_SIZE];
    snprintf(heading, sizeof heading, HEADING_FORMAT, kind, PROV__LAYOUT);
    if (!prov__starts_with(message, heading))
        return prov__fail(PROV_EVERSION, "it is of another kind or a newer layout; upgrade prov");
    return prov_json_parse(body, message + strlen(heading), "its body");
}
