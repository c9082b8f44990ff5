/* A failure as a value: the stage at which it happened, a code, and the details that its cause and
 * its remedy name. failure-list.h has the texts, and only failure.c fills them in. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    STAGE_WIFI,
    STAGE_LAN,
    STAGE_PAIRING,
    STAGE_DEVICES,
    STAGE_ADDRESS,
    STAGE_LINK,
    STAGE_START,
    STAGE_CONNECT,
    STAGE_RTSP,
    STAGE_STREAM,
    STAGE_DECODER,
    STAGE_PICTURE,
    STAGE_DISPLAY,
    STAGE_SOUND,
    STAGE_INPUT,
    STAGE_VOICE,
    STAGE_MULTIROOM,
    STAGE_SNAPSHOT,
    STAGE_RECORD,
    STAGE_PLAYER,
    STAGE_DAEMON,
    STAGES,
} Stage;

typedef enum {
    FAILURE_NONE,
#define ENTRY(name, stage, cause, remedy) FAILURE_##name,
#include "base/failure-list.h"
#undef ENTRY
    FAILURE_CODES,
} FailureCode;

#define FAILURE_DETAILS 3
#define FAILURE_DETAIL_SIZE 512

/* A plain value, which owns no memory. All zero means that nothing has failed. */
typedef struct {
    FailureCode code;
    Stage stage;
    char details[FAILURE_DETAILS][FAILURE_DETAIL_SIZE]; /* cleaned, so a peer's text may go here */
} Failure;

/* FAILURE(code, up to three strings) is a pointer that lasts to the end of the enclosing block. */
#define FAILURE(...) FAILURE_POINTER(__VA_ARGS__, NULL)
#define FAILURE_POINTER(code, ...) \
    ((const Failure[]){failure_new(code, (const char * [FAILURE_DETAILS + 1]){__VA_ARGS__})})
/* A number as a detail. */
#define FAILURE_NUMBER(number) failure_write_number((char[24]){0}, number)

Failure failure_new(FailureCode code, const char *const details[FAILURE_DETAILS]);
const char *failure_write_number(char text[24], long long number);
/* The failure itself, or NULL if it is all zero. Functions take and give NULL for "none". */
const Failure *failure_if_any(const Failure *failure);
/* Copies the value, or clears it for NULL. Returns whether that has changed it. */
bool failure_set(Failure *failure, const Failure *value);
/* The same failure, met at another stage. */
Failure failure_at(Stage stage, const Failure *failure);

/* These two carry a failure through functions that take a GError, whose message is then "cause;
 * remedy". The first returns false. The second gives the failure the fallback's stage, and makes
 * any other error's message the fallback's only detail. */
bool failure_to_error(GError **error, const Failure *failure);
Failure failure_from_error(const GError *error, FailureCode fallback);

/* Between the daemon and its player. An unknown code reads as FAILURE_PLAYER_GARBLED. */
#define FAILURE_TYPE "(uusss)"
/* Floating. The failure may be NULL. */
GVariant *failure_to_variant(const Failure *failure);
Failure failure_from_variant(GVariant *variant);

const char *stage_name(Stage stage);

/* Each function below that returns text returns a new string. */

/* The code's public name, such as "wrong-pin". */
char *failure_code_name(const Failure *failure);
char *failure_cause(const Failure *failure);
/* Empty if there is nothing that the user can do. */
char *failure_remedy(const Failure *failure);
/* "cause; remedy" */
char *failure_explain(const Failure *failure);
/* "stage: cause; remedy", as in the log and on the bus. Empty for NULL. */
char *failure_format(const Failure *failure);
/* Formats each member of an array of Failure, all on one line. */
char *failure_format_all(const GArray *failures);
/* The cause and the remedy as two sentences on two lines, in the user's language. */
char *failure_format_sentences(const Failure *failure);

/* Writes the form of failure_format to the log, at a syslog priority. */
void failure_log(int priority, const Failure *failure);
