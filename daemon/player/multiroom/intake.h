/* A follower's end of the relay: it puts the pieces in order, asks for those that are missing,
 * joins them and plays them. It also measures how evenly they come. */
#pragma once

#include "lib/multiroom/piece-window.h"
#include "player/multiroom/member.h"
#include "player/playback/playback.h"

/* Zero is the initial state. Each pair is for sound and for picture. */
typedef struct {
    PieceWindow windows[2];
    MultiroomAssembly assemblies[2];
    Transit times, all; /* of the leader's Time messages, and of those and the pieces */
} Intake;

/* Where whole units go. */
typedef struct {
    Playback *playback; /* with NULL they are dropped */
    Usec clock_offset;  /* see ClockEstimate */
} IntakeTarget;

void intake_clear(Intake *intake);
void intake_add_time(Intake *intake, const MultiroomTime *time, Usec arrival);
/* `leaders_clock` is any recent reading of that. */
void intake_add_piece(Intake *intake, const MultiroomPiece *piece, Usec leaders_clock,
                      Usec arrival);
/* Plays the pieces whose turn has come. */
void intake_play(Intake *intake, IntakeTarget target);
/* Sends a request for what is missing, if it is time to. */
void intake_ask(Intake *intake, Usec path_delay, SrtpStream *srtp, int socket);
bool intake_is_empty(const Intake *intake);
/* Fills in the jitter, the margin and the counts of pieces. */
void intake_report(const Intake *intake, Usec path_delay, MultiroomReport *report);
