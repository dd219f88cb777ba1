"""The files of one source manager, sorted by what they hold."""

from dataclasses import dataclass, field

from dataflows.catalogue import DATASETS
from dataflows.models.df4_8 import Contours
from dataflows.profiles.listings import Listing
from dataflows.profiles.source_forms import SourceForm
from dataflows.readers.sheets import File, Sheet, fold


@dataclass(eq=False)
class Package:
    """The sheets that one manager delivers for one kind of source."""

    form: SourceForm
    unit: str  # TERYT and IDZ, or an airport's ICAO code
    worksheets: list[Listing] = field(default_factory=list)  # all of them
    tables: list[Listing] = field(default_factory=list)  # the workbook's DF1_5 sheet
    exposure: list[tuple[File, Sheet]] = field(default_factory=list)
    locations: list[Listing] = field(default_factory=list)
    contours: list[tuple[Listing, type[Contours]]] = field(default_factory=list)
    unreadable: list[File] = field(default_factory=list)  # contour maps without a level

    @property
    def maps(self) -> str:
        """The name of its dataset in DF4_8."""
        return self.form.dataset.replace("df1_5", "df4_8")

    @property
    def reference(self) -> str:
        """The folded title of the column by which exposure names a source."""
        return fold(DATASETS[self.maps].main_table.column(self.form.code.attname).name)
