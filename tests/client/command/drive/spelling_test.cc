#include <string>

#include "gtest/gtest.h"
#include "tests/client/command/drive/read_text.h"

namespace safegap::drive {
namespace {

constexpr const char* kClean = "0 10 0.01; 2 12.5 -0.02";

std::string Utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST(DriveSpelling, TheShapeOfTheTableChangesNothing) {
  for (const char* text : {
           "time_s,mps,grade\n0,10,0.01\n2,12.5,-0.02\n",
           "\uFEFFcycSecs,cycMps,cycGrade\r\n0,10,0.01\r\n\r\n2,12.5,-0.02",
           "time_s,mps,grade\r0,10,0.01\r  \r2,12.5,-0.02\r,,\r",
           "sep=;\ntime_s;mps;grade;\n0;10;0,01;\n2;12,5;-0,02;\n",
           "time_s|mps|grade\n0|10|.01\n2|+12.5|\u22120.02\n",
           "Test Time, secs\tTarget Speed, m/s\tgrade\n0\t10\t1e-2\n2\t1.25E+01\t-2e-2\n",
           "\"time_s\", \"mps\" ,grade\n\"0\",10,\"0,01\"\n2,\" 12,5\",\"-0,02\"\n",
           "a \"title\"\nTime,today\n\n# time_s,mps,grade\n7,10,0.01\n# stop\n9,12.5,-0.02\n",
           "note,t,\"Speed\n(m/s)\",grade\n\"a,\"\"b\"\"\n9,9,9\",0,10,0.01\n5\",2,12.5,-0.02\n",
           "time_s,mps,grade,note\n0,10,0.01\n2,12.5\u00A0,-0.02,caf\xE9\n",
       }) {
    EXPECT_EQ(Points(text), kClean) << text;
  }
}

TEST(DriveSpelling, UnitsComeFromTheHeaderARowOfUnitsOrTheCells) {
  for (const char* text : {
           "Time (s),Speed (km/h),grade [%]\n0,36,1\n2,45,-2\n",
           "TIME_MS,VehicleSpeed_KPH,Road Slope in ‰\n1700000000000,36,10\n1700000002000,45,-20\n",
           "t/s,v [m s-1],Slope (°)\n0,10,0.5729387\n2,12.5,-1.1457628\n",
           "t/s,Speed (GPS) (mph),Slope (\xB0)\n0,22.369363,0.5729387\n2,27.961704,-1.1457628\n",
           "Zeit [s];Geschwindigkeit [km/h];Steigung [%]\n0;36;1\n2;45,0;-2\n",
           "time,speed,grade\n[ms],km/h,%\n0,36,1\n2000,45,-2\n",
           "time,speed,grade\n0 s,36 km/h,1%\n2 s,45km/h,-2 %\n",
           "Time,Speed7,Grade7,Speed3,E3,N3,Grade3\n0,1,0,10,0,0,0.01\n2,1,0,12.5,0,0,-0.02\n",
       }) {
    EXPECT_EQ(Points(text), kClean) << text;
  }
}

TEST(DriveSpelling, Utf16IsReadInEitherOrderAndAcrossBlocks) {
  for (const bool big_endian : {false, true}) {
    for (const std::u16string mark : {u"", u"\uFEFF"}) {
      // One of these lengths puts each half of the pair, and of CRLF, at the end of a block.
      for (std::size_t title = 32755; title < 32770; ++title) {
        const std::u16string text = mark + std::u16string(title, u'x') + u"\r\nt,\U0001F69A\r\n";
        ReadOptions options;
        options[Quantity::kSpeed].column = "\U0001F69A";
        options[Quantity::kSpeed].unit = "m/s";
        EXPECT_EQ(Points(Utf16(text + u"0,1\r\n1,2", big_endian), options), "0 1 0; 1 2 0");
        ExpectRefusal(Utf16(text + u"0,é", big_endian), "line 3: the speed is 'é'", options);
      }
    }
  }
}

TEST(DriveSpelling, ThousandsMayBeGrouped) {
  for (const char* text : {"t;mps\n1.000,5;1\n1.002,5;1\n", "t;mps\n1\u00A0000,5;1\n1 002,5;1\n",
                           "t;mps\n999;1.0\n1'001;1\n", "t,mps\n999,1.0\n\"1,001\",1\n",
                           "t;mps\n1,500;1\n3,500;1\n", "t;mps\n1.000.000;1\n1.000.002;1,0\n"}) {
    EXPECT_EQ(Points(text), "0 1 0; 2 1 0") << text;
  }
}

TEST(DriveSpelling, StampsGiveTheTimeBetweenThem) {
  for (const char* stamps : {
           "2024-02-29 23:59:59.25;1\n2024-03-01T00:00:01.25;1",
           "2024-03-31T01:59:59+01:00;1\n2024-03-31T03:00:01+02:00;1",
           "2024-03-31T00:59:59Z;1\n2024-03-31 01:00:01 UTC;1",
           "01.03.2024 08:00:00,5;1\n01.03.2024 08:00:02,5;1",
           "1/2/2024 11:59:59 AM;1\n1/2/2024 12:00:01 PM;1",
           "12/03/2024 23:59:59;1\n13/03/2024 00:00:01;1",
           "3/12/2024 23:59:59;1\n3/13/2024 0:00:01;1",
           "31-Jan-2024 23:59:59;1\n1 Feb 2024 00:00:01;1",
           "23:59:59;1\n00:00:01;1",
       }) {
    EXPECT_EQ(Points(std::string("timestamp;mps\n") + stamps), "0 1 0; 2 1 0") << stamps;
  }
  EXPECT_EQ(Points("Date,Time,mps\n2024-01-01,08:00:00,0\n2024-01-02,08:00:01,0\n"),
            "0 0 0; 86401 0 0");
}

TEST(DriveSpelling, NumbersPickColumnsWithOrWithoutAHeader) {
  ReadOptions options;
  options[Quantity::kTime].column = "2";
  options[Quantity::kSpeed].column = "1";
  options[Quantity::kSpeed].unit = "m/s";
  EXPECT_EQ(Points("3,0\n4,1\n", options), "0 3 0; 1 4 0");
  EXPECT_EQ(Points("title\na,b\n3,0\n4,1\n", options), "0 3 0; 1 4 0");
  options.separator = ' ';
  EXPECT_EQ(Points("  3 \t 0 \n4 1\n", options), "0 3 0; 1 4 0");
}

TEST(DriveSpelling, WithoutAHeaderANoteNamesWhatIsPassedOver) {
  ReadOptions options;
  options[Quantity::kTime].column = "1";
  options[Quantity::kSpeed] = {.column = "2", .unit = "m/s"};
  const auto notes = [&](const std::string& above) {
    EXPECT_EQ(Points(above + "1,3\n2,4\n", options), "0 3 0; 1 4 0") << above;
    return ReadText(above + "1,3\n2,4\n", options).value().layout.notes;
  };
  for (const std::string first : {"0,n/a", "0,", "0,#DIV/0!", "about 0,2", "Test track"}) {
    EXPECT_THAT(notes("\n" + first + "\n"),
                ::testing::ElementsAre("all up to line 2 is taken for a title, and is not read"));
  }
  for (const std::string above : {"", "\n", "# logged\n", "title\na,b\n"}) {
    EXPECT_THAT(notes(above), ::testing::IsEmpty()) << above;
  }
}

}  // namespace
}  // namespace safegap::drive
