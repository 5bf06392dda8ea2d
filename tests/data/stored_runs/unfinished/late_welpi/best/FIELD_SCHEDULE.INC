WELSPECS
 I1 G 1 1 1* OIL /
/
COMPDAT
 I1 2* 1 1 OPEN 2* 0.2 /
/
WELSPECS
 P1 G 5 1 1* OIL /
/
COMPDAT
 P1 2* 1 1 OPEN 2* 0.2 /
/
WCONINJE
 I1 WATER OPEN RATE 55 1* 380 /
/
WCONPROD
 'P1' OPEN LRAT 3* 30 1* 110 /
/

-- resopt: wells on day 0
WELSPECS
 'P2' G 5 5 1* OIL /
/
COMPDAT
 'P2' 1* 1* 1 1 OPEN 1* 1* 0.2 /
/
WCONPROD
 'P2' OPEN BHP 1* 1* 1* 1* 1* 185 /
/

-- resopt: wells on day 0
WELOPEN
 'P2' SHUT /
/
-- resopt: TSTEP
-- resopt:  4*60 /
TSTEP
 60 /

-- resopt: wells on day 60
WELOPEN
 'P2' OPEN /
/
TSTEP
 3*60 /
-- resopt: WELSPECS
-- resopt:  P2 G 5 5 1* OIL /
-- resopt: /

-- resopt: COMPDAT
-- resopt:  P2 2* 1 1 OPEN 2* 0.2 /
-- resopt: /

-- resopt: WCONPROD
-- resopt:  P2 OPEN BHP 5* 185 /
-- resopt: /

WELPI
 P2 0.08 /
/
TSTEP
 4*60 /
